"""The commands that price and test a model."""

import json
from xml.etree import ElementTree

from tests.conftest import ROOT
from tests.support import run

KIOSK = ROOT / "tests" / "models" / "shop" / "kiosk.fdf"
ANSWERS = ("--set", "Quantity = 1", "--set", "Place = Indoor")

TESTED = """root feature R {
  feature A : optional; feature B : optional { excludes A; }
  int N in [1..5]; int M in [1..5];
  int Cost is N * 10;
}
test "right" { given A; expect not B; expect possible N + M = 10; expect impossible N * M = 7; }
test "wrong <&>" {
  given A, N = 2;
  expect Cost = 30;
  expect possible B;
  expect M < N;
  expect impossible M = 5;
  given B;
  expect not A;
}"""


def test_suggest():
    text = run("suggest", KIOSK, "--changes").stdout
    assert "+1287.70 EUR" in text and "Estimate: 1070.88 EUR" in text and "= 1400 mm" in text
    found = json.loads(run("suggest", KIOSK, *ANSWERS, "--json").stdout)
    assert (found["price"], found["missing"], found["product"]["Printer.Paper"]) == ("1070.88", [], None)


def test_quote(tmp_path):
    out = tmp_path / "quote.pdf"
    refused = run("quote", KIOSK, "-o", out, "--json")
    assert (refused.returncode, json.loads(refused.stdout)["missing"]) == (2, ["Quantity", "Place"])
    assert not out.exists()
    done = run("quote", KIOSK, *ANSWERS, "-o", out, "--json")
    assert json.loads(done.stdout)["price"] == "1070.88" and out.read_bytes().startswith(b"%PDF")
    assert "Price: 1070.88 EUR" in run("quote", KIOSK, *ANSWERS).stdout


def test_a_quote_does_not_replace_a_price_list(tmp_path):
    (tmp_path / "p.csv").write_text("Name,Price\nA,1\n")
    (tmp_path / "m.fdf").write_text('catalogue C (int Price) from "p.csv"; root feature R { enum E in C; }')
    assert run("quote", "m.fdf", "-o", "p.csv", cwd=tmp_path).returncode == 2
    assert (tmp_path / "p.csv").read_text() == "Name,Price\nA,1\n"


def test_failed_tests_show_values_and_reasons(tmp_path):
    (tmp_path / "m.fdf").write_text(TESTED)
    done = run("test", "m.fdf", "--json", "--junit", "out.xml", cwd=tmp_path)
    result = json.loads(done.stdout)
    assert (done.returncode, result["passed"], result["failed"]) == (1, 1, 1)
    figure, dead, some, found, refused = result["tests"][1]["failures"]
    assert (figure["line"], figure["statement"], figure["actual"]) == (9, "expect Cost = 30", {"Cost": "20"})
    assert dead["reason"]["decisions"] == refused["reason"]["decisions"] == ["A"]
    assert int(some["actual"]["M"]) >= 2 and found["actual"] == {"M": "5"}
    right, wrong = ElementTree.parse(tmp_path / "out.xml").iter("testcase")
    assert (
        not len(right) and wrong.get("name") == "wrong <&>" and "B excludes A" in wrong.find("failure").text
    )


def test_tests_pass_or_get_no_answer():
    assert run("test", KIOSK).stdout.endswith("2 passed\n")
    assert run("test", KIOSK, "--timeout", "0").returncode == 3


def test_count_each_and_ready():
    counts = json.loads(run("count", KIOSK, "--each", "--json").stdout)
    assert sum(map(int, counts["each"]["Place"].values())) == int(counts["count"]) == 9400
    done = run("domains", KIOSK, "--until", "ready", "--verbose", "--json")
    assert json.loads(done.stdout)["ready"] and " ms " in done.stderr
