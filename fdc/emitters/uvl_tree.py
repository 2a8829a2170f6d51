"""The UVL feature tree that stands for a model's features and attributes.

UVL has no attributes that vary, so each becomes a feature. Since it has a value whether or not its owner is
selected, it stands under the nearest feature that every product has. In a part it stays under its owner.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from fdc.core.diagnostics import Span
from fdc.core.errors import Report
from fdc.core.limits import MAX_DIGITS
from fdc.emitters.exporting import Namespace, warn_once
from fdc.model.data import is_number
from fdc.model.printing import numeral
from fdc.model.tree import Attribute, Data, Feature, Group, Item, Model

_PLAIN = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
_KEYWORDS = frozenset({
    "namespace", "include", "imports", "as", "features", "cardinality", "constraint", "constraints",
    "mandatory", "optional", "or", "alternative", "true", "false", "sum", "avg", "len", "floor", "ceil",
    "Boolean", "Integer", "Real", "String", "Arithmetic", "Type", "arithmetic", "type",
})  # fmt: skip
_ATTRIBUTES_WITH_MEANING = ("abstract", "description", "places")


@dataclass(eq=False)
class Entry:
    """A UVL feature. Its name and attributes are as the file spells them."""

    name: str
    type: str = ""
    attributes: list[str] = field(default_factory=list)
    branches: list[tuple[str, list["Entry"]]] = field(default_factory=list)

    def adopt(self, keyword: str, child: "Entry") -> "Entry":
        """Add a `mandatory` or an `optional` child."""
        if not self.branches or self.branches[-1][0] != keyword:
            self.branches.append((keyword, []))
        self.branches[-1][1].append(child)
        return child

    def lines(self) -> Iterator[str]:
        pending: list[tuple[Entry | str, int]] = [(self, 1)]
        while pending:
            entry, depth = pending.pop()
            if isinstance(entry, str):
                yield "\t" * depth + entry
                continue
            braces = f"{{{', '.join(entry.attributes)}}}" if entry.attributes else ""
            yield "\t" * depth + " ".join(filter(None, (entry.type, entry.name, braces)))
            for keyword, members in reversed(entry.branches):
                pending += [*((member, depth + 2) for member in reversed(members)), (keyword, depth + 1)]


class UvlTree:
    def __init__(self, model: Model, report: Report) -> None:
        self.entries: dict[Item, Entry] = {}
        self.members: dict[Item, list[Entry]] = {}
        """The features that stand for the members of each enum."""
        self.helpers = 0
        self.defined = {
            each
            for each in model.attributes
            if model.format == "uvl" and not each.totals and each.parent.value is not each
        }
        """The numbers that a UVL constraint defines."""
        self._names = Namespace()
        self._data_names = Namespace(_ATTRIBUTES_WITH_MEANING)
        self._data: dict[str, str] = {}
        self._totals = {each.totals: each for each in model.attributes if each.totals}
        self._ones: dict[Entry, str] = {}
        self._reworded: list[tuple[str, Span]] = []
        self._name_items(model, report)
        self.root = self.entries[model.root]
        if not model.root.mandatory:
            self.root = Entry(self._claim("Product"), attributes=["abstract true"])
            self.root.adopt("optional", self.entries[model.root])
        self._feature(model.root, self.root, model.root.mandatory)
        warn_once(report, "a UVL string cannot hold ', so it became \u2019 in the text of", self._reworded)

    def data(self, name: str) -> str:
        """What the data of this name is called in the file."""
        if name not in self._data:
            self._data[name] = _spelled(self._data_names.claim(_legal(name)))
        return self._data[name]

    def is_built_in(self, item: Item | None) -> bool:
        """Whether reading makes the item again: a total, a feature's value, or a defined attribute."""
        if not isinstance(item, Attribute):
            return False
        return bool(item.totals) or item.parent.value is item or item in self.defined

    def helper(self, integer: bool) -> Entry:
        self.helpers += 1
        entry = Entry(self._claim(f"helper{self.helpers}"), "Integer" * integer, ["abstract true"])
        return self.root.adopt("mandatory" if integer else "optional", entry)

    def one(self, entry: Entry) -> str:
        """A number that is 1 while the feature is selected, and else 0."""
        if entry not in self._ones:
            # A name that two features share would get a total when the file is read.
            self._ones[entry] = _spelled(self._data_names.claim("is_" + entry.name.strip('"')))
            entry.attributes.append(f"{self._ones[entry]} 1")
        return f"{entry.name}.{self._ones[entry]}"

    def _claim(self, name: str) -> str:
        return _spelled(self._names.claim(_legal(name)))

    def _name_items(self, model: Model, report: Report) -> None:
        """An item keeps its key, or else its own name where that is unique, as far as UVL allows."""
        items = [item for item in model.items if not self.is_built_in(item)]
        uses = Counter(item.name for item in items)
        wanted = {item: item.name if "." in item.key and uses[item.name] == 1 else item.key for item in items}
        for item in sorted(items, key=lambda item: wanted[item] != _legal(wanted[item])):
            self.entries[item] = Entry(self._claim(wanted[item]))
        names = [(item, self.entries[item].name.strip('"')) for item in items]
        renamed = [(f"{i.key} as {name}", i.span) for i, name in names if name not in (i.name, i.key)]
        warn_once(report, "UVL names are unique and have no dots or quotes, so this writes", renamed)

    def _feature(self, feature: Feature, home: Entry, always: bool) -> None:
        entry = self.entries[feature]
        home = entry if always else home
        entry.attributes += ["abstract true"] * feature.abstract
        entry.type = "String" if feature.textual else ""
        if feature.value:
            self.entries[feature.value] = entry
            if feature.value.numeric:
                _give_type(entry, feature.value)
        self._describe(feature)
        entry.attributes += [self._datum(feature, name) for name in feature.data]
        for child in feature.children:
            if child.group is None:
                entry.adopt("mandatory" if child.mandatory else "optional", self.entries[child])
            elif child is child.group.members[0]:
                entry.branches.append((_keyword(child.group), [self.entries[m] for m in child.group.members]))
            self._feature(child, home, always and child.mandatory)
        for attribute in feature.attributes:
            if attribute in self.defined:
                entry.attributes.append(self.data(attribute.name))
                self.entries[attribute] = Entry(f"{entry.name}.{self.data(attribute.name)}")
            elif not self.is_built_in(attribute):
                self._attribute(attribute, home if attribute.absent is None else entry)

    def _datum(self, feature: Feature, name: str) -> str:
        data, total = feature.data[name], self._totals.get(name)
        if total and total.shown_places and is_number(data):
            return f"{self.data(name)} {numeral(data, total.shown_places).text}"
        return f"{self.data(name)} {self._value(data, feature)}"

    def _attribute(self, attribute: Attribute, home: Entry) -> None:
        entry = home.adopt("optional" if attribute.type == "bool" else "mandatory", self.entries[attribute])
        if attribute.numeric:
            _give_type(entry, attribute)
        elif attribute.members:
            name = entry.name.strip('"')
            self.members[attribute] = [Entry(self._claim(f"{name}_{member}")) for member in attribute.members]
            entry.branches.append(("alternative", self.members[attribute]))
        self._describe(attribute)

    def _describe(self, item: Item) -> None:
        if item.description:
            self.entries[item].attributes.append(f"description {self._value(item.description, item)}")

    def _value(self, data: Data, owner: Item) -> str:
        if isinstance(data, bool):
            return str(data).lower()
        if not isinstance(data, str):
            return numeral(data, most=4 * MAX_DIGITS).text
        if "'" in data:
            self._reworded.append((owner.key, owner.span))
        # The grammar has no empty string.
        return "'{}'".format(" ".join(data.split()).replace("'", "\u2019") or " ")


def _give_type(entry: Entry, number: Attribute) -> None:
    entry.type = "Real" if number.type == "decimal" else "Integer"
    entry.attributes += [f"places {number.places}"] * (number.type == "decimal")


def _legal(name: str) -> str:
    return name.replace(".", "_").replace('"', "'")


def _spelled(name: str) -> str:
    return name if _PLAIN.fullmatch(name) and name not in _KEYWORDS else f'"{name}"'


def _keyword(group: Group) -> str:
    bounds = f"[{group.low}..{'*' if group.high is None else group.high}]"
    return {"[1..1]": "alternative", "[1..*]": "or"}.get(bounds, bounds)
