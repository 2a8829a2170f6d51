"""The language server as an editor meets it, over the protocol, and the diagrams of large models."""

import asyncio
import statistics
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import fdc
from benchmarks.common import Row, duration, percentile, seconds
from fdc.diagram.figure import figure_of
from fdc.diagram.svg import to_svg
from tests.lsp.client import Editor

_LINES = 2000
_TYPED = "constraint Module7.Width + Module9.Width <= 900 or Module7.Finish = Oak;"
_MODULE = """\
  /// Module {n} of the cabinet.
  feature Module{n} : optional {{
    @label("Width") @unit("mm") int Width in [300..900 step 50];
    enum Finish in Finishes;
    group oneOf {{
      feature Open {{ const int Cost = {n}; }}
      feature Door {{ const int Cost = 40; requires Width <= 600; }}
      feature Drawers {{
        const int Cost = 90;
        int Count in [2..5];
      }}
    }}
    feature Light : optional {{
      excludes Finish = Glass;
    }}
    @money("EUR") int Price is Finish.Rate * Width + sum(selectedChildren.Cost);
    constraint Sag{n} {{ Finish = Glass -> Width <= 700 }}
    default Finish = Pine;
  }}
  constraint Module{n}.Light -> Module{before};
"""


def model_text(typed: str = "") -> str:
    """`typed` stands halfway down."""
    modules = [_MODULE.format(n=n, before=max(n - 1, 0)) for n in range(_LINES // _MODULE.count("\n"))]
    modules.insert(len(modules) // 2, f"  {typed}\n")
    head = "catalogue Finishes (int Rate) { Pine (1); Oak (3); Glass (4); }\nroot part Cabinet {\n"
    return head + "".join(modules) + "}\n"


def run(models: Path) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder, Editor() as editor:
        path = Path(folder).resolve() / "cabinet.fdf"
        opening = seconds(partial(editor.type, path, model_text()))
        yield Row(f"Opening a model of {_LINES:,} lines, to its diagnostics", duration(opening))
        times = []
        for length in range(1, len(_TYPED) + 1):
            times.append(seconds(partial(editor.type, path, model_text(_TYPED[:length]))))
            editor.run(asyncio.sleep(0.1))
        yield _keystrokes("Keystroke to diagnostics, typing a rule", times)
        times = [
            seconds(partial(editor.type, path, model_text(f"int Depth in [1..{n}];"))) for n in range(2, 42)
        ]
        yield _keystrokes("The same with no pause between keystrokes", times)
        times = []
        for blanks in range(1, 21):
            editor.run(asyncio.sleep(0.8))
            times.append(seconds(partial(editor.type, path, model_text(_TYPED + " " * blanks))))
        yield _keystrokes("The same while the solver runs", times)

        def hover() -> None:
            while "being worked out" in editor.at("hover", path, "Module9.¦Width").contents.value:
                pass

        yield Row("Last keystroke to the valid domain in a hover", duration(seconds(hover)))
        for what, method, place, more in (
            ("Completion of any name", "completion", "or ¦Module7", {}),
            ("Rename, with its check", "rename", "¦Module9.Width", {"new_name": "Corner"}),
        ):
            yield Row(what, duration(seconds(partial(editor.at, method, path, place, **more))))
    for name in ("automotive01.uvl", "automotive02.uvl"):
        model = fdc.load(models / "public" / name)
        drawing = seconds(lambda model=model: to_svg(figure_of(model, model.root)))
        yield Row(f"The whole diagram of {name}, {len(model.features):,} features", duration(drawing))


def _keystrokes(what: str, times: list[float]) -> Row:
    slow = percentile(times, 95)
    return Row(
        what, f"median {duration(statistics.median(times))}, p95 {duration(slow)}", "100 ms", slow <= 0.1
    )
