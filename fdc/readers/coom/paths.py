"""What a COOM path reaches, and how FdFeatures spells it."""

from itertools import product
from math import prod
from typing import NamedTuple

from fdc.core.diagnostics import Span
from fdc.model.names import quoted
from fdc.readers.common import suggestion
from fdc.readers.coom.schema import Schema, Type, instances, single
from fdc.readers.coom.syntax import Definition, Field, Step

VALUE = "value"
"""The attribute of a feature that stands for an optional or repeated number, Boolean or enumeration."""


class Fault(Exception):
    """A rule that cannot be translated."""

    def __init__(self, span: Span, message: str, hint: str = "") -> None:
        self.span, self.message, self.hint = span, message, hint


class Unknown(Fault):
    """A path that names nothing."""


class Hop(NamedTuple):
    """One step in FdFeatures. It stands for `many` instances, of which `sure` exist with their parent."""

    text: str
    feature: bool = False
    many: int = 1
    sure: int = 1


class Context(NamedTuple):
    """Where a rule stands. In an enumeration's behavior, `start` leads to the enum."""

    definition: Definition
    start: tuple[Hop, ...] = ()


class Route(NamedTuple):
    hops: tuple[Hop, ...]
    type: Type
    field: Field
    column: bool
    """Whether it ends in an attribute of an enumeration."""

    @property
    def text(self) -> str:
        return spelled(self.hops)

    @property
    def size(self) -> int:
        return prod(hop.many for hop in self.hops)

    @property
    def presence(self) -> str | None:
        """The feature that is selected exactly while the path exists. None if it always does."""
        depth = max((at + 1 for at, hop in enumerate(self.hops) if not hop.sure), default=0)
        return spelled(self.hops[:depth]) or None

    def each(self) -> list["Route"]:
        """One route for each instance."""
        choices = [
            [_instance(hop, n) for n in range(hop.many)] if hop.many > 1 else [hop] for hop in self.hops
        ]
        return [self._replace(hops=hops) for hops in product(*choices)]


def spelled(hops: tuple[Hop, ...]) -> str:
    return ".".join(hop.text for hop in hops)


def follow(steps: list[Step], context: Context, schema: Schema) -> Route:
    hops = list(context.start)
    owner: Definition | None = context.definition
    if steps[0].name == "root" and len(steps) > 1 and "root" not in schema.fields[context.definition]:
        hops = [] if context.definition is schema.product else [Hop(schema.root)]
        owner, steps = schema.product, steps[1:]
    for at, step in enumerate(steps):
        fields = schema.fields[owner] if owner else {}
        if owner is None or step.name not in fields:
            holder = (
                f"'{steps[at - 1].name if at else owner and owner.name}'"
                if owner is not schema.product
                else "the product"
            )
            hint = suggestion(step.name, fields)
            if not at and step.name in schema.fields[schema.product]:
                hint = f"write root.{step.name} for the product's"
            raise Unknown(step.span, f"{holder} has no feature or attribute '{step.name}'", hint)
        field, column = fields[step.name], owner.kind == "enumeration"
        type = schema.types[field]
        if type.kind == "text" and not column:
            raise Fault(step.span, f"'{step.name}' is free text, so no rule can use it", "use an enumeration")
        structure = type.kind == "structure"
        hop = Hop(quoted(step.name), structure or not single(field), instances(field), field.least)
        if step.instance is not None and step.instance >= hop.many:
            raise Fault(
                step.span, f"there is no {step.name}[{step.instance}]", f"they run from 0 to {hop.many - 1}"
            )
        hops.append(hop if step.instance is None or hop.many == 1 else _instance(hop, step.instance))
        if hop.feature and not structure:
            hops.append(Hop(VALUE))
        owner = type.definition
    return Route(tuple(hops), type, field, column)


def _instance(hop: Hop, number: int) -> Hop:
    return Hop(f"{hop.text}[{number + 1}]", True, 1, int(number < hop.sure))
