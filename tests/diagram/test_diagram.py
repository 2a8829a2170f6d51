"""What a diagram says, and that nothing in it overlaps."""

import random
import re
from itertools import combinations, pairwise
from xml.etree import ElementTree

import pytest

import fdc
from fdc.diagram.dot import to_dot
from fdc.diagram.figure import Box, Fan, figure_of
from fdc.diagram.svg import to_svg
from tests.oracle import brute_force, random_model
from tests.support import EXAMPLES, model_of, run

SVG = "{http://www.w3.org/2000/svg}"
BIKE = EXAMPLES / "bike.fdf"


def figure(body):
    model = model_of(body)
    return figure_of(model, model.root)


def features(svg):
    """The class and the lines of text of each box, by key."""
    return {
        group.find(f"{SVG}title").text: (group.get("class").split()[1], texts(group))
        for group in ElementTree.fromstring(svg).iter(f"{SVG}g")
        if "class" in group.attrib
    }


def texts(element):
    return [text.text for text in element.iter(f"{SVG}text")]


def random_tree(rng, depth):
    parts = [f"int A{n} in [0..{10 ** rng.randint(1, 9)}];" for n in range(rng.choice([0, 0, 1, 5]))]
    for n in range(rng.randint(0, 4) if depth else 0):
        kind = rng.choice(["allOf", "oneOf", "someOf", "[0..2]"])
        names = [f"F{n}_{at}{'x' * rng.randrange(12)}" for at in range(rng.randint(1, 3))]
        members = "".join(f"feature {name} {{ {random_tree(rng, depth - 1)} }}" for name in names)
        parts.append(f"group {kind} {{ {members} }}")
    return " ".join(parts)


def assert_nothing_overlaps(svg):
    """Measured on the file itself: boxes against boxes, their texts and the lines."""
    root, boxes, lines = ElementTree.fromstring(svg), [], []
    for element in root.find(f"{SVG}g"):
        if element.get("class", "").startswith("feature"):
            x, y, w, h = (float(element.find(f"{SVG}rect").get(k)) for k in ("x", "y", "width", "height"))
            boxes.append((x, y, x + w, y + h))
            assert 0 <= x < x + w < int(root.get("width")) and 0 <= y < y + h < int(root.get("height"))
            for text in element.iter(f"{SVG}text"):
                assert len(text.text) * 0.603 * int(text.get("font-size", 11)) < w
                assert y < float(text.get("y")) < y + h
        elif element.tag == f"{SVG}path" and "class" not in element.attrib:
            for path in element.get("d").split("M")[1:]:
                lines += pairwise(tuple(map(float, point.split())) for point in path.split("L"))
    for a, b in combinations(boxes, 2):
        assert a[2] < b[0] or b[2] < a[0] or a[3] < b[1] or b[3] < a[1]
    for (x0, y0), (x1, y1) in lines:
        points = [(x0 + (x1 - x0) * n / 40, y0 + (y1 - y0) * n / 40) for n in range(41)]
        for left, top, right, bottom in boxes:
            if left < max(x0, x1) and min(x0, x1) < right and top < max(y0, y1) and min(y0, y1) < bottom:
                assert not any(
                    left + 0.2 < x < right - 0.2 and top + 0.2 < y < bottom - 0.2 for x, y in points
                )


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.fdf")), ids=lambda path: path.name)
def test_nothing_overlaps_in_the_examples(path):
    model = fdc.load(path)
    assert_nothing_overlaps(to_svg(figure_of(model, model.root)))


@pytest.mark.parametrize("seed", range(24))
def test_nothing_overlaps_in_any_tree(seed):
    assert_nothing_overlaps(to_svg(figure(random_tree(random.Random(seed), 1 + seed % 3))))


def test_the_notation():
    drawn = figure("""feature A; feature B [0..3] { int V in {1, 2}; requires A; } feature C [2..4];
        group oneOf { feature D; feature E [2..3]; } group someOf { feature F; feature G; }
        group [2..*] { feature H; feature I; feature J; }
        int Sum is sum(B.V); constraint Both { F -> H }
        part P : optional { bool On; constraint On;
        @secret enum Code in {None, VIP}; default Code = None; }""")
    boxes = {node.title: node for node in drawn.nodes() if isinstance(node, Box)}
    marks = {title: boxes[title].mandatory for title in ("R", "A", "B [0..3]", "C [2..4]", "E [2..3]")}
    assert marks == {"R": None, "A": True, "B [0..3]": False, "C [2..4]": True, "E [2..3]": None}
    fans = [(node.title, node.filled, len(node.children)) for node in drawn.nodes() if isinstance(node, Fan)]
    assert fans == [("", False, 2), ("", True, 2), ("<2..*>", True, 3)]
    assert (boxes["B [0..3]"].lines, boxes["P"].lines) == (["V: {1, 2}"], ["On: bool", "Code: secret"])
    assert drawn.rules == [
        "B[1] requires A (likewise in 2 more places)",
        "Both: F -> H",
        "with P: On",
        "Sum is sum(B.V)",
    ]


def test_names_stay_text():
    name = '</text><script>&amp; "x" \\N é🚲'
    drawn = figure('feature "{}";'.format(name.replace("\\", "\\\\").replace('"', '\\"')))
    assert features(to_svg(drawn))[name] == ("concrete", [name])
    assert r'label="</text><script>&amp;amp; \"x\" \\N é🚲"' in to_dot(drawn)


@pytest.mark.parametrize("seed", range(15))
def test_colours_agree_with_brute_force(seed):
    model = random_model(seed)
    products = brute_force(model)
    with fdc.Session(model, "embedded") as session:
        drawn = features(to_svg(figure_of(model, model.root, state=session.domains())))
    for feature in model.features:
        values = {product[feature.index] for product in products}
        style = drawn[feature.key][0]
        assert (style == "forced", style == "ruled-out") == (values == {1}, values == {0})


def test_the_command_colours_and_cuts(tmp_path):
    output = tmp_path / "bike.svg"
    assert run("diagram", BIKE, "-o", output, "--set", "Belt", "--set", "not Rack").returncode == 0
    drawn = features(output.read_text(encoding="utf-8"))
    styles = [drawn[key][0] for key in ("Gears.Belt", "Gears", "Rack", "Bag[2]", "Lights")]
    assert styles == ["chosen", "forced", "declined", "ruled-out", "concrete"]
    assert "Material: Steel, Aluminium" in drawn["Frame"][1]
    svg = run("diagram", BIKE, "--root", "Lights").stdout
    assert list(features(svg)) == ["Lights", "Lights.UsbPort", "Lights.Battery", "Lights.Dynamo"]
    assert texts(ElementTree.fromstring(svg))[-2:] == ["Rules", "Lights.UsbPort requires Dynamo"]
    assert run("diagram", BIKE, "--depth", 1, "-o", tmp_path / "bike.dot").returncode == 0
    dot = (tmp_path / "bike.dot").read_text(encoding="utf-8")
    assert re.findall(r"arrowhead=(\w+)", dot) == ["dot", "dot", "odot", "odot", "odot"]
    assert r"Gears\n+ 3 features" in dot


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        (["-o", "x.png"], 2, ".svg or .dot"),
        (["--root", "Luggage"], 2, "is an attribute"),
        (["--root", "Ligths"], 2, "Lights"),
        (["--set", "Belt", "--set", "Hub"], 1, "impossible"),
    ],
)
def test_bad_options_leave_the_output_alone(tmp_path, options, status, message):
    (tmp_path / "x.svg").write_text("old")
    done = run("diagram", BIKE, "-o", "x.svg", *options, cwd=tmp_path)
    assert (done.returncode, (tmp_path / "x.svg").read_text()) == (status, "old")
    assert message in done.stderr
