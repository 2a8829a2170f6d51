"""Writes a figure for Graphviz. It has no arcs, so a group is a small triangle, filled like its arc."""

import textwrap

from fdc.diagram.figure import COLOURS, Fan, Figure

_HEADS = {True: "dot", False: "odot", None: "none"}
_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})


def to_dot(figure: Figure) -> str:
    numbers = {node: number for number, node in enumerate(figure.nodes())}
    lines = ["ordering=out;", 'node [shape=box, style=filled, fontname="Courier"];']
    for node, number in numbers.items():
        if isinstance(node, Fan):
            shape = 'shape=triangle, label="", width=0.3, height=0.2'
            fill = "black" if node.filled else "white"
            lines.append(f'n{number} [{shape}, fillcolor={fill}, xlabel="{node.title}"];')
        else:
            fill, border, ink = COLOURS[node.style]
            label = node.title.translate(_ESCAPES) + ("\\n" + _left(node.lines) if node.lines else "")
            lines.append(
                f'n{number} [label="{label}", fillcolor="{fill}", color="{border}", fontcolor="{ink}"];'
            )
        for child in node.children:
            head = "none" if isinstance(child, Fan) else _HEADS[child.mandatory]
            lines.append(f"n{number} -> n{numbers[child]} [arrowhead={head}];")
    if figure.rules:
        rules = [line for rule in figure.rules for line in textwrap.wrap(rule, 110, subsequent_indent="    ")]
        # Graphviz limits the length of one string, but joins any number of them.
        label = " +\n    ".join(f'"{_left([line])}"' for line in rules)
        lines += ['fontname="Courier"; labelloc=b; labeljust=l;', f"label={label};"]
    return "digraph features {\n" + "".join(f"  {line}\n" for line in lines) + "}\n"


def _left(lines: list[str]) -> str:
    return "".join(line.translate(_ESCAPES) + "\\l" for line in lines)
