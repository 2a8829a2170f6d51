"""The feature tree as a list of rows that fold, with a cursor. It knows the model but no state."""

from collections.abc import Callable, Iterator, Sequence

from fdc.model.tree import Feature, Group, Item, Model

Node = Item | Group

_ROWS_AT_START = 60


class Outline:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.rows: list[tuple[Node, int]] = []
        """The unfolded nodes, each with its depth."""
        self.at = 0
        self.unfolded: set[Node] = set()
        self.absent: frozenset[Item] = frozenset()
        """The attributes that have no row, because their part is left out."""
        self._children: dict[Node, list[Node]] = {}
        self._top = (self.children(model.root) if model.root.synthetic else []) or [model.root]
        self._unfold_first_levels()
        self._all = [node for node, _ in self._walk(lambda _: True)]
        self._index = [(_words(item), item.name.casefold(), item) for item in model.keyed]
        self.rows = list(self._walk(self.unfolded.__contains__))

    @property
    def node(self) -> Node:
        return self.rows[self.at][0]

    def children(self, node: Node) -> Sequence[Node]:
        """In the model's order. A group has a row of its own unless it holds all the features here."""
        if not isinstance(node, Feature):
            return node.members if isinstance(node, Group) else ()
        if not node.attributes and (not node.groups or whole_group(node)):
            return node.children
        if node not in self._children:
            items = sorted([*node.attributes, *node.children], key=lambda item: item.index)
            self._children[node] = list(dict.fromkeys(_own_group(item) or item for item in items))
        children = self._children[node]
        return [child for child in children if child not in self.absent] if self.absent else children

    def leave_out(self, absent: frozenset[Item]) -> None:
        if absent != self.absent:
            cursor = next(node for node in self._line_of(self.node) if node not in absent)
            self.absent = absent
            self._rebuild(cursor)

    def parent(self, node: Node) -> Node | None:
        return _own_group(node) or node.parent

    def move(self, rows: int) -> None:
        self.at = max(0, min(self.at + rows, len(self.rows) - 1))

    def toggle(self) -> None:
        if self.children(self.node):
            self.unfolded ^= {self.node}
            self._rebuild(self.node)

    def inwards(self) -> None:
        if self.node in self.unfolded:
            self.move(1)
        else:
            self.toggle()

    def outwards(self) -> None:
        if self.node in self.unfolded:
            self.toggle()
        elif self.rows[self.at][1] and (parent := self.parent(self.node)):
            self.reveal(parent)

    def unfold_all(self) -> None:
        self.unfolded = {node for node in self._all if self.children(node)}
        self._rebuild(self.node)

    def fold_all(self) -> None:
        """Leave the root's children in view."""
        self.unfolded = {self.model.root} if self.children(self.model.root) else set()
        shown = {node for node, _ in self._walk(self.unfolded.__contains__)}
        self._rebuild(next(node for node in self._line_of(self.node) if node in shown))

    def reveal(self, node: Node) -> None:
        node = next(node for node in self._line_of(node) if node not in self.absent)
        folded = set(self._line_of(self.parent(node))) - self.unfolded
        if folded:
            self.unfolded |= folded
            self._rebuild(node)
        else:
            self._point_at(node)

    def find(self, wanted: Callable[[Item], bool], *, backwards: bool = False) -> Item | None:
        """The next such item from the cursor, folded or not, going round at the end."""
        at = self._all.index(self.node)
        others = self._all[at + 1 :] + self._all[:at]
        nodes = [*(reversed(others) if backwards else others), self.node]
        return next((node for node in nodes if isinstance(node, Item) and wanted(node)), None)

    def search(self, query: str) -> list[Item]:
        """The items whose key, label, description or members hold every word; the closest names first."""
        found, query = self._index, query.casefold().strip()
        for word in query.split():
            found = [entry for entry in found if word in entry[0]]
        ranks: list[list[Item]] = [[] for _ in range(5)]
        for _, name, item in found:
            if item in self.absent:
                continue
            if name == query or item.look.label.casefold() == query:
                ranks[item.key != item.name].append(item)
            else:
                ranks[2 if name.startswith(query) else 3 if query in name else 4].append(item)
        return [item for rank in ranks for item in rank]

    def _line_of(self, node: Node | None) -> Iterator[Node]:
        while node:
            yield node
            node = self.parent(node)

    def _walk(self, enter: Callable[[Node], bool]) -> Iterator[tuple[Node, int]]:
        pending = [(node, 0) for node in reversed(self._top)]
        while pending:
            node, depth = row = pending.pop()
            yield row
            if enter(node) and (children := self.children(node)):
                pending += [(child, depth + 1) for child in reversed(children)]

    def _rebuild(self, cursor: Node) -> None:
        self.rows = list(self._walk(self.unfolded.__contains__))
        self._point_at(cursor)

    def _point_at(self, node: Node) -> None:
        self.at = next((at for at, row in enumerate(self.rows) if row[0] is node), 0)

    def _unfold_first_levels(self) -> None:
        """Whole levels, while the tree stays short enough to take in."""
        level, rows = self._top, len(self._top)
        while below := [child for node in level for child in self.children(node)]:
            rows += len(below)
            if rows > _ROWS_AT_START and len(level) > 1:
                return
            self.unfolded.update(node for node in level if self.children(node))
            level = below


def _words(item: Item) -> str:
    labels = (look.label for look in (item.look, *item.member_looks) if look.label)
    return " ".join((item.key, item.description, *item.members, *labels)).casefold()


def whole_group(feature: Feature) -> Group | None:
    """The group that holds all of a feature's children, if one does."""
    groups = feature.groups
    whole = len(groups) == 1 and len(groups[0].members) == len(feature.children) and not feature.synthetic
    return groups[0] if whole else None


def _own_group(node: Node) -> Group | None:
    group = node.group if isinstance(node, Feature) else None
    return group if group and not whole_group(group.parent) else None
