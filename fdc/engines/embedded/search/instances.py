"""Moves that change whole branches of the feature tree: instances among themselves, and grafts."""

import numpy as np

from fdc.engines.embedded.columns import Array
from fdc.engines.embedded.search.circuit import Circuit
from fdc.model.tree import Feature, Item, Model

_MOST_BRANCHES = 64


class Instances:
    """What one instance can be, another usually can, so exchanging two shows many values at once."""

    def __init__(self, model: Model, circuit: Circuit) -> None:
        rows = {index: circuit.row[index] for index in circuit.inputs}
        self._families: list[tuple[Array, Array]] = []
        """The rows of the instances that are not always there; and of each instance's own inputs."""
        for family in _families(model):
            roles = [
                [rows[item.index] for item in role]
                for role in zip(*map(_below, family), strict=False)
                if all(item.index in rows for item in role)
            ]
            if roles:
                optional = np.array([rows[each.index] for each in family if each.index in rows], np.int64)
                self._families.append((optional, np.array(roles).T))

    def __bool__(self) -> bool:
        return bool(self._families)

    def mix(self, matrix: Array, columns: Array, random: np.random.Generator, alike: bool) -> None:
        """In each column, exchange two selected instances; with `alike`, make all of them like one."""
        chosen = random.integers(len(self._families), size=len(columns))
        for at, (optional, inputs) in enumerate(self._families):
            own = columns[chosen == at]
            counts = len(inputs) - (1 - matrix[np.ix_(optional, own)]).sum(0)
            one, other = (random.random((2, len(own))) * counts).astype(np.int64)
            values = matrix[inputs[one], own[:, None]]
            if not alike:
                matrix[inputs[one], own[:, None]] = matrix[inputs[other], own[:, None]]
                matrix[inputs[other], own[:, None]] = values
            for place, rows in enumerate(inputs if alike else ()):
                selected = place < counts
                matrix[rows, own[selected, None]] = values[selected]


class Grafts:
    """What is good for one branch, such as a pair of processors, is often good in another solution too."""

    def __init__(self, model: Model, circuit: Circuit) -> None:
        rows = {index: circuit.row[index] for index in circuit.inputs}
        families = {each: family for family in _families(model) for each in family}
        upper = [feature for top in model.root.children for feature in (top, *top.children)]
        branches = {
            frozenset(
                rows[i.index] for f in families.get(top, [top]) for i in (f, *_below(f)) if i.index in rows
            )
            for top in upper
        }
        kept = sorted(sorted(branch) for branch in branches if len(branch) > 1)[:_MOST_BRANCHES]
        self._branches = np.zeros((len(circuit.row), len(kept)), bool)
        for at, branch in enumerate(kept):
            self._branches[branch, at] = True

    def __bool__(self) -> bool:
        return bool(self._branches.size)

    def graft(self, matrix: Array, donors: Array, random: np.random.Generator) -> None:
        """Give each column one or two branches of a donor."""
        width, (_, size) = matrix.shape[1], self._branches.shape
        first = random.integers(size, size=width)
        second = np.where(random.random(width) < 0.3, random.integers(size, size=width), first)
        taken = donors.take(random.integers(donors.shape[1], size=width), 1)
        np.copyto(matrix, taken, where=self._branches.take(first, 1) | self._branches.take(second, 1))


def _families(model: Model) -> list[list[Feature]]:
    families: dict[Item, list[Feature]] = {}
    for rule in model.rules:
        if rule.kind == "order":
            after, before = (arg.value for arg in rule.expr.args)
            families[after] = [*families.pop(before, [before]), after]
    return list(families.values())


def _below(feature: Feature) -> list[Item]:
    return [*feature.attributes, *(item for child in feature.children for item in (child, *_below(child)))]
