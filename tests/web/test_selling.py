"""Suggestions, figures and quotes over HTTP."""

import json
import random
from base64 import b64encode

import pytest

import fdc
from fdc.model.names import quoted
from tests.web.test_api import post


@pytest.fixture
def kiosk(shared_models, serve):
    return serve(shared_models / "shop" / "kiosk.fdf")


def step(client, *decisions, **fields):
    response = client.post("/api/step", json={"decisions": decisions, **fields})
    assert response.status_code == 200, response.text
    return {
        topic: answer for line in response.text.splitlines() for topic, answer in json.loads(line).items()
    }


def test_the_kiosks_prices_and_changes(kiosk, shared_models):
    for line in (shared_models / "shop" / "kiosk.expected.jsonl").read_text().splitlines():
        case = json.loads(line)
        answer = post(kiosk, "suggest", *case["decisions"], changes=True)
        assert (answer["price"], answer["changes"]) == (case["price"], case["changes"])
        ready = post(kiosk, "domains", *case["decisions"], until="ready")
        assert ready["ready"] and ready["domains"]["Total"][0][0] == case["lowest"]


def test_a_choice_moves_the_price_by_its_figure(kiosk, shared_models):
    model, rng = fdc.load(shared_models / "shop" / "kiosk.fdf"), random.Random(0)
    now = step(kiosk)
    assert step(kiosk) == now
    for _ in range(25):
        key, figures = rng.choice(sorted(now["figures"]["changes"].items()))
        value = rng.choice(sorted(figures))
        wish = f"{key} = {quoted(value) if model.by_key[key].members else value}"
        after = step(kiosk, *now["state"]["decisions"], choose=wish, quote=True)
        before, figure, price = (
            int(text.replace(".", ""))
            for text in (now["suggestion"]["price"], figures[value], after["quote"]["price"])
        )
        assert (after["state"]["status"], after["state"]["ready"], price) == ("ok", True, before + figure)
        now = after


def test_figures_for_some_rows_only(kiosk):
    figures = step(kiosk, rows={"Display[1].Model": ["Sun 27"]})["figures"]
    assert figures["changes"]["Display[1].Model"] == {"Sun 27": "1164.54"}
    assert len(step(kiosk)["figures"]["changes"]["Display[1].Model"]) == 3


def test_a_ready_state_does_not_wait_for_the_other_prices(serve):
    sizes = " ".join(f"int N{at} in [1000..9999];" for at in range(3))
    client = serve(f"root feature R {{ {sizes} @price int Total is N0 * N1 * N2; }}")
    answer = post(client, "domains", until="ready")
    assert (answer["ready"], answer["complete"], "error" in answer) == (True, False, False)
    assert answer["domains"]["Total"][0][0] == 10**9
    assert step(client)["suggestion"]["price"] == 10**9


def test_a_quote_needs_the_required_answers(kiosk):
    assert post(kiosk, "suggest", "Quantity = 1")["missing"] == ["Place"]
    for path in ("quote", "download/quote.pdf", "download/product.json"):
        refused = kiosk.post(f"/api/{path}", json={"decisions": ["Quantity = 1"]})
        assert refused.status_code == 422 and "Place" in refused.json()["error"]
    answered = {"decisions": ["Quantity = 1", "Place = Indoor"]}
    assert kiosk.post("/api/quote", json=answered).json()["price"] == "1070.88"
    assert kiosk.post("/api/download/quote.pdf", json=answered).content.startswith(b"%PDF")
    assert "1.070,88" in kiosk.post("/api/download/quote.html", json=answered | {"locale": "de-DE"}).text
    assert post(kiosk, "quote", "Place = Indoor", "Heater")["status"] == "conflict"


def test_a_shops_own_template(serve, tmp_path):
    (tmp_path / "quote.html.j2").write_text("<p>Ours: {{ quote.title }}</p>")
    for template in (tmp_path, tmp_path / "quote.html.j2"):
        client = serve(template=template)
        assert client.post("/api/download/quote.html", json={}).text.startswith("<p>Ours: ")
        assert client.post("/api/download/quote.csv", json={}).status_code == 200


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.config", "Event\nBand\n"),
        ("a.xml", '<configuration><feature manual="selected" name="Band"/></configuration>'),
        ("a.csvconf", "Band,True\n"),
        ("../../a.JSON", '{"format": 1, "decisions": ["Band"]}'),
    ],
)
def test_other_tools_configurations_open(event, name, text):
    assert "Band" in post(event, "open", name=name, content=b64encode(text.encode()).decode())["kept"]


def test_an_upload_that_cannot_be_read_is_told_why(event):
    for content, words in (("e30", "content"), (b64encode(b"{").decode(), "a.zip, line 1")):
        response = event.post("/api/open", json={"name": "a.zip", "content": content})
        assert response.status_code == 422 and words in response.json()["error"]
