"""Shows values without a solver, by walking from known solutions to their neighbours.

It only ever adds values, and each comes from an assignment on which every constraint was evaluated.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from fdc.analysis.intervals import Intervals
from fdc.core.intset import IntSet
from fdc.engines.base import Stop
from fdc.engines.embedded.columns import Array, as_array, as_set, contained
from fdc.engines.embedded.method import FEW_VALUES, Values
from fdc.engines.embedded.parts import Part
from fdc.engines.embedded.search.circuit import Circuit
from fdc.engines.embedded.search.instances import Grafts, Instances
from fdc.engines.embedded.search.moves import Moves
from fdc.engines.progress import Progress
from fdc.model.tree import Limits, Model

KEPT = 300
_BATCH = 1000
_CELLS = 4_000_000
_SWEPT = 200_000
"""Of a range with more values, only stretches around the solutions are shown."""
_SWEEPS = 3


class Solutions:
    """The solutions of a part that showed something lately, kept from step to step."""

    def __init__(self, part: Part, model: Model | None) -> None:
        self.circuit = Circuit(part)
        self.moves = Moves(self.circuit)
        self.instances = model and Instances(model, self.circuit)
        self.grafts = model and Grafts(model, self.circuit)
        self.random = np.random.default_rng(0)
        self.optima: dict[object, Array] = {}
        """The cheapest solution that each option last led to."""
        self.matrix = np.zeros((len(part.domains), 0), np.int64)

    def add(self, columns: Array) -> None:
        self.matrix = np.concatenate([columns, self.matrix], 1)[:, :KEPT]

    def completed(self, inputs: Mapping[int, int], limits: Limits, stop: Stop) -> Array:
        """The solution with the given inputs. The others are in no constraint, and may have any value."""
        domains = self.circuit.part.domains
        column = np.zeros((len(domains), 1), np.int64)
        for at, index in enumerate(self.circuit.inputs):
            free = index not in inputs
            column[at] = (
                (domains[index] & limits.get(index, domains[index])).closest(0) if free else inputs[index]
            )
        valid = self.circuit.evaluate(column, limits, stop)
        assert valid[0]
        self.add(column)
        return column

    def stored(self, limits: Limits) -> Array:
        """Those within the limits."""
        return self.matrix.compress(self._fitting(limits), 1)

    def within(self, limits: Limits, stop: Stop, most: int = KEPT) -> Array:
        """Those within the limits, and the others as far as moving the `most` recent brings them there."""
        fits, matrix = self._fitting(limits), self.matrix.copy()
        if fits.all():
            return matrix
        kept = fits | (np.arange(len(fits)) < most)
        fits, matrix = fits[kept], matrix.compress(kept, 1)
        for index, values in limits.items():
            self.impose(matrix, index, values, ~fits)
        self.moves.fill_groups(matrix, self.random)
        return matrix.compress(self.circuit.evaluate(matrix, limits, stop), 1)

    def impose(self, matrix: Array, index: int, values: IntSet, where: Array) -> None:
        """Move an input to an end of its limit, in the columns in which it lies outside."""
        row, allowed = self.circuit.row[index], self.circuit.part.domains[index] & values
        if row < len(self.circuit.inputs) and allowed:
            columns = np.flatnonzero(where & ~contained(matrix[row], allowed))
            if len(columns):
                nearest = np.where(matrix[row, columns] > allowed.high, allowed.high, allowed.low)
                self.moves.make(matrix, np.full(len(columns), row), columns, nearest)

    def values(self, column: Array) -> Values:
        found = dict(zip(self.circuit.row, column.ravel().tolist(), strict=True))
        return {index: found[index] for index in self.circuit.part.domains}

    def _fitting(self, limits: Limits) -> Array:
        fits = np.ones(self.matrix.shape[1], bool)
        for index, values in limits.items():
            fits &= contained(self.matrix[self.circuit.row[index]], values)
        return fits


class Walk:
    """One walk within one set of limits, for the open values of the `wanted` variables.

    It lists no variable that has more than `most` of them.
    It goes on from the solutions that showed a value, the cheapest first, since those leave the most room.
    """

    def __init__(
        self,
        solutions: Solutions,
        limits: Limits,
        wanted: Sequence[int],
        most: int,
        price: int | None,
        progress: Progress,
        stop: Stop,
    ) -> None:
        self._solutions, self._circuit, self._random = solutions, solutions.circuit, solutions.random
        self._limits, self._wanted, self._progress, self._stop = limits, wanted, progress, stop
        self._most = most
        domains, self._row = self._circuit.part.domains, self._circuit.row
        self._choices = {index: progress.possible[index] & domains[index] for index in self._circuit.inputs}
        self._costs = np.zeros(len(domains))
        if price is not None:
            self._costs[self._row[price]] = 1e-3 / (1 + abs(progress.possible[price].low))
        for index, values in limits.items():
            if index not in self._choices and values.high < domains[index].high:
                self._costs[self._row[index]] = 1 / (1 + abs(values.high))
        most_moves = _BATCH if any(index not in self._choices for index in wanted) else FEW_VALUES
        movable = {
            index: some_of(values, most_moves, self._random)
            for index, values in self._choices.items()
            if values.only is None
        }
        self._movable = np.array([self._row[index] for index in movable], np.int64)
        self._sizes = np.array([len(values) for values in movable.values()], np.int64)
        self._values = np.concatenate([np.zeros(0, np.int64), *movable.values()])
        self._bases = np.zeros((len(domains), 0), np.int64)
        self._width = _BATCH

    def start_from(self, columns: Array) -> None:
        """Record solutions, and all that the walk reaches from them."""
        if not columns.shape[1]:
            return
        fresh, lucky = self._note(columns, always=True), True
        while self._progress.unsettled(self._wanted) and len(self._movable):
            if lucky:
                self._sweep(fresh)
            opened = self._open()
            if not opened:
                return
            matrix = self._neighbours(fresh, opened)
            found = self._note(matrix.compress(self._circuit.evaluate(matrix, self._limits, self._stop), 1))
            self._solutions.add(found)
            # Random moves that have just paid off get a second chance.
            if not (found.shape[1] or lucky):
                return
            lucky = bool(found.shape[1])
            fresh = found if lucky else fresh

    def _open(self) -> dict[int, IntSet]:
        opened = ((index, self._progress.open(index)) for index in self._progress.unsettled(self._wanted))
        return {index: values for index, values in opened if values.size <= self._most}

    def _note(self, columns: Array, always: bool = False) -> Array:
        """Record the solutions' values. Returns the cheapest of those that show each new one."""
        columns = columns[:, np.argsort(self._costs @ columns, kind="stable")]
        showing = np.zeros(columns.shape[1], bool)
        showing[:1] = always
        news = []
        for index in self._progress.unsettled(self._wanted):
            opened = self._progress.open(index)
            row = columns[self._row[index], : None if opened.size <= self._most else int(always)]
            (fresh,) = contained(row, opened).nonzero()
            if len(fresh):
                values, first = np.unique(row[fresh], return_index=True)
                news.append((index, as_set(values)))
                few = first if len(first) <= FEW_VALUES // 4 else first[[0, len(first) // 2, -1]]
                showing[fresh[few]] = showing[fresh[0]] = True
                if len(first) > self._width // 50 and index not in self._choices:
                    self._width = min(2 * self._width, max(_CELLS // self._circuit.size, _BATCH))
        self._progress.found(news)
        self._bases = np.concatenate([self._bases, columns[:, showing]], 1)
        self._bases = self._bases[:, np.argsort(self._costs @ self._bases, kind="stable")[:KEPT]]
        return columns.compress(showing, 1)

    def _sweep(self, fresh: Array) -> None:
        """Try the values of each wide input in a few of the solutions."""
        progress = self._progress
        computed = [index for index in self._open() if index not in self._choices]
        computed = [index for index in computed if progress.open(index).size > FEW_VALUES]
        for index, choices in self._choices.items():
            if choices.size <= FEW_VALUES:
                continue
            own, wanted = fresh[self._row[index]], [*computed, *([index] if index in self._wanted else [])]
            for column in list(dict.fromkeys([0, own.argmax(), own.argmin(), *range(len(own))]))[:_SWEEPS]:
                values = choices if computed and choices.size <= _SWEPT else progress.open(index) & choices
                if not (values and (computed or index in wanted)):
                    break
                if values.size > _SWEPT:
                    progress.found([(index, self._stretch(self._solutions.values(fresh[:, column]), index))])
                    continue
                swept = self._circuit.sweep(
                    fresh[:, column], index, as_array(values), wanted, self._limits, self._stop
                )
                progress.found([(other, as_set(np.unique(found))) for other, found in swept.items()])

    def _neighbours(self, fresh: Array, opened: dict[int, IntSet]) -> Array:
        """Most aim at an open value. The first of those change nothing else; the rest make random moves."""
        random = self._random
        width = min(self._width, max(_CELLS // self._circuit.size, 256))
        aims = {
            self._row[index]: some_of(aim, FEW_VALUES, random)
            for index in opened
            if index in self._choices and (aim := opened[index] & self._choices[index])
        }
        rows = np.concatenate([np.zeros(0, np.int64), *(np.full(len(v), row) for row, v in aims.items())])
        values = np.concatenate([np.zeros(0, np.int64), *aims.values()])
        bases = np.concatenate([self._bases[:, :1], fresh, self._bases[:, 1:]], 1)
        plain = min(len(rows) * (1 + fresh.shape[1]), width // 2)
        picks = (bases.shape[1] * random.random(width) ** 3).astype(np.int64)
        picks[:plain] = np.arange(plain) // max(len(rows), 1)
        matrix: Array = bases.take(picks, 1)
        odds = np.log2(np.minimum(self._sizes, FEW_VALUES))
        starts = self._sizes.cumsum() - self._sizes
        for share in (1, 2, 4):
            columns = np.arange(width - (width - plain) // share, width)
            moved = random.choice(len(odds), len(columns), p=odds / odds.sum())
            at = random.integers(self._sizes[moved])
            # The least value is often the cheapest.
            at[random.random(len(at)) < 0.3] = 0
            self._solutions.moves.make(
                matrix, self._movable[moved], columns, self._values[starts[moved] + at]
            )
        if len(rows):
            aimed = random.permutation(len(rows))[np.arange(width) % len(rows)]
            self._solutions.moves.make(matrix, rows[aimed], np.arange(width), values[aimed])
        self._solutions.moves.fill_groups(matrix, random)
        if instances := self._solutions.instances:
            instances.mix(matrix, np.arange(plain, width, 3), random, alike=True)
            exchanged = fresh.take(random.integers(fresh.shape[1], size=width // 3), 1)
            instances.mix(exchanged, np.arange(width // 3), random, alike=False)
            matrix = np.concatenate([matrix, exchanged], 1)
        return matrix

    def _stretch(self, solution: Values, index: int) -> IntSet:
        """The widest interval around a value on which interval arithmetic shows every constraint to hold."""
        part, domain, start = self._circuit.part, self._choices[index], solution[index]

        def holds(low: int, high: int) -> bool:
            self._stop.check()
            box = {other: IntSet.single(value) for other, value in solution.items()}
            box[index] = IntSet.between(low, high)
            bounds = Intervals(box)
            for computed, definition in part.definitions.items():
                box[computed] = bounds.values(definition.args[1])
                if not box[computed] <= part.domains[computed] & self._limits.get(computed, box[computed]):
                    return False
            return all(bounds(check)[0] for check in part.checks)

        ends = []
        for far in (domain.low, domain.high):
            near = far if holds(*sorted((start, far))) else start
            while abs(far - near) > 1:
                middle = (near + far) // 2
                near, far = (middle, far) if holds(*sorted((start, middle))) else (near, middle)
            ends.append(near)
        return domain & IntSet.between(*ends)


def some_of(values: IntSet, most: int, random: np.random.Generator) -> Array:
    """The values in order; of more than `most`, the ends and a sample."""
    if values.size <= most:
        return as_array(values)
    lows, highs = np.array(values.runs, np.int64).T
    ends = (highs - lows + 1).cumsum()
    at = random.integers(ends[-1], size=most)
    at[:2] = 0, ends[-1] - 1
    runs = np.searchsorted(ends, at, "right")
    return np.asarray(np.unique(highs[runs] - (ends[runs] - 1 - at)))
