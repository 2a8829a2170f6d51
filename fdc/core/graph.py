"""Graph walks without recursion, since chains of definitions can be as long as a model."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

T = TypeVar("T", bound=Hashable)


def strong_components(nodes: Iterable[T], needs: Callable[[T], Iterable[T]]) -> list[list[T]]:
    """The strongly connected components, each after all that it needs (Tarjan's algorithm)."""
    found: list[list[T]] = []
    low: dict[T, int] = {}
    done: set[T] = set()
    stack: list[T] = []
    for start in nodes:
        if start in low:
            continue
        low[start] = 0
        stack.append(start)
        path = [(start, 0, iter(needs(start)))]
        while path:
            node, position, rest = path[-1]
            for other in rest:
                if other not in low:
                    low[other] = len(stack)
                    path.append((other, len(stack), iter(needs(other))))
                    stack.append(other)
                    break
                if other not in done:
                    low[node] = min(low[node], low[other])
            else:
                path.pop()
                if low[node] == position:
                    found.append(stack[position:])
                    done.update(stack[position:])
                    del stack[position:]
                else:
                    low[path[-1][0]] = min(low[path[-1][0]], low[node])
    return found


def connected(nodes: Iterable[int], links: Sequence[Sequence[int]]) -> list[tuple[list[int], list[int]]]:
    """The connected components, each as its nodes and the positions of its links. No link may be empty."""
    leader = {node: node for node in nodes}

    def find(node: int) -> int:
        while leader[node] != node:
            leader[node] = leader[leader[node]]
            node = leader[node]
        return node

    for link in links:
        first = find(link[0])
        for node in link[1:]:
            leader[find(node)] = first
    components: dict[int, tuple[list[int], list[int]]] = {}
    for node in list(leader):
        components.setdefault(find(node), ([], []))[0].append(node)
    for position, link in enumerate(links):
        components[find(link[0])][1].append(position)
    return list(components.values())
