"""Nothing hidden leaves by any route. The private words end in `zq`, and 7331 is private too."""

import json
import random
import re
from base64 import b64encode

import pytest

import fdc
from tests.web.test_api import post

MODEL = """
catalogue Board (decimal(2) Price, @hidden int Marginzq) { Pine (10.00, 7331); Oak (30.00, 2); }
root part Desk {
  enum Top in Board;
  @required int Legs in [3..5];
  @hidden enum Supplierzq in {Acmezq, Boltzq};
  /// Descriptionzq of a working figure.
  @hidden int Costzq is Legs * 7331;
  @hidden const int Floorzq = 2;
  @hidden feature Backroomzq : optional { int Shelfzq in [1..2]; feature Crate_zq : optional; }
  feature Finish { group oneOf { feature Oil; feature Wax; @hidden feature Dipzq; } }
  feature Lamp : optional { requires Backroomzq; }
  feature Club : optional { requires Coupon = Vipzq; }
  feature Ribbon : optional { requires Card = Goldzq; }
  feature Gift : optional {
    @secret enum Card in {Blank, Goldzq};
    default Card = Blank;
    @line @money("EUR") decimal(2) Price is if Card = Goldzq then 0 else 5;
  }
  @secret enum Coupon in {None = 0, Springzq = 10, Vipzq = 20};
  table Sourceszq (Top, Supplierzq) { allow (Pine, Acmezq); allow (Oak, Boltzq); }
  /// Five legs need a solid top.
  constraint Legs_zq { Costzq > 30000 -> Top = Oak }
  constraint Lamp -> Top.Marginzq > Floorzq;
  constraint Wax -> not Backroomzq;
  constraint Oil -> Legs > Floorzq + 1;
  constraint Plain { Gift -> Legs < 5 }
  @price @money("EUR") decimal(2) Total is (Top.Price + Legs + Gift.Price) * (100 - Coupon) / 100.0;
  default Coupon = None;
  default Supplierzq = Acmezq;
}"""
WISHES = [
    *("Top = Pine", "Top = Oak", "Legs = 3", "Legs = 4", "Legs = 5", "Legs = 9", "Oil", "Wax", "not Oil"),
    *("Lamp", "not Lamp", "Club", "Ribbon", "Gift", "not Gift", "Total <= 12", "Total <= 20", "Total = 14.5"),
    *("Coupon != None", "Coupon = 10", "Coupon >= 5", "Coupon in [0..99]", "Coupon = None", "Card != Blank"),
]
MISSPELT = [
    "Costz",
    "Cost",
    "Suplierz",
    "Backroom",
    "Floorz",
    "Dipz",
    "Coupon = Spring",
    "Card = Goldz",
    "Coupon",
]
FILES = ["configuration.json", "product.json", "product.csv", "quote.json", "quote.csv", "quote.html"]


def requests_for(decisions, wish):
    name = wish.removeprefix("not ").split()[0]
    saved = b64encode(json.dumps({"format": 1, "decisions": [*decisions, wish]}).encode()).decode()
    for path, fields in [
        *((path, {"decisions": [*decisions, wish]}) for path in ("domains", "updates", "restore", "quote")),
        *((f"download/{file}", {}) for file in FILES),
        ("domains", {"focus": name, "until": "ready"}),
        ("step", {"choose": wish, "quote": True}),
        ("suggest", {"changes": True}),
        ("explain", {"decision": wish}),
        ("why", {"question": wish}),
        ("why", {"question": name}),
        ("solve", {"limit": 5}),
        ("solve", {"complete": True, "adopt": True}),
        ("solve", {"minimize": name, "adopt": True}),
        ("open", {"name": "saved.json", "content": saved}),
    ]:
        yield f"/api/{path}", {"decisions": decisions} | fields


@pytest.fixture
def desk(serve):
    return serve(MODEL)


def test_no_route_gives_a_private_word_away(desk, serve):
    rng, asked = random.Random(0), set()
    for wish in WISHES + MISSPELT:
        decisions = post(desk, "restore", *rng.sample(WISHES, 3), "Legs = 4")["kept"]
        for path, question in requests_for(decisions, wish):
            response = desk.post(path, json=question)
            text = re.sub("[0-9a-f]{64}", "", response.text)
            assert response.status_code in (200, 409, 422), text
            assert not re.search("zq|7331", text, re.IGNORECASE), (path, question, text)
            asked.add(re.sub("download/.*", "download/{name}", path))
    for path in ("/api/model", "/api/health", "/openapi.json", "/page.json", "/"):
        assert not re.search(r"zq|\b7331", desk.get(path).text)
    assert asked | {"/api/model", "/api/health"} == set(desk.get("/openapi.json").json()["paths"])
    revealing = serve(MODEL, reveal=True)
    assert {"Costzq", "Springzq", "Floorzq"} <= set(re.findall(r"\w+", revealing.get("/api/model").text))
    assert post(revealing, "domains", "Legs = 3")["domains"]["Costzq"] == [[21993, 21993]]


@pytest.mark.parametrize(
    "text",
    ["Costzq = 1", "Floorzq = 2", "Backroomzq", "Shelfzq = 1", "Desk.Dipzq", "Coupon in {Vipzq, None}"],
)
def test_a_hidden_name_is_refused_like_an_unknown_one(desk, text):
    real, invented = (
        desk.post("/api/domains", json={"decisions": [t]}) for t in (text, text.replace("zq", "qz"))
    )
    assert (real.status_code, real.text) == (422, invented.text.replace("qz", "zq"))


def test_a_hidden_rule_is_shown_by_its_description_alone(desk):
    def rules(*decisions, wish):
        return {
            (r["text"], r["description"]) for r in post(desk, "explain", *decisions, decision=wish)["rules"]
        }

    assert ("", "Five legs need a solid top.") in rules("Top = Pine", wish="Legs = 5")
    assert rules("Top = Oak", wish="Lamp") == {("", "A rule of the seller's applies.")}
    assert rules("Gift", wish="Legs = 5") == {("Gift -> Legs < 5", "")}


def test_a_code_counts_only_when_it_is_typed(desk):
    plain = ["Legs = 3", "Top = Pine", "not Gift"]
    assert post(desk, "domains", *plain)["domains"]["Total"] == [["13.00", "13.00"]]
    assert post(desk, "solve", "Legs = 3", "Gift", minimize="Total")["products"][0]["Total"] == "18.00"
    assert post(desk, "suggest", "Legs = 3", "not Gift", "Gift")["price"] == "18.00"
    refused = post(desk, "explain", decision="Club")
    assert (refused["possible"], refused["decisions"], refused["repairs"]) == (False, [], [])
    assert desk.post("/api/domains", json={"decisions": ["Coupon = 10"]}).status_code == 422
    assert post(desk, "domains", "Coupon != None")["status"] == "conflict"
    quote = post(desk, "quote", *plain, "coupon = springzq")
    assert (quote["price"], quote["decisions"]) == ("11.70", [*plain, "Coupon = Springzq"])
    refused = desk.post("/api/domains", json={"decisions": ["Club", "Coupon = Springzq"]}).text
    assert "Vipzq" not in refused and "Springzq" not in post(desk, "domains")["domains"]["Coupon"]
    assert post(desk, "domains", "Coupon = Vipzq", "Club")["status"] == "ok"


def test_no_order_of_decisions_frees_a_secret(desk):
    for path in ("domains", "restore", "solve"):
        answer = post(desk, path, "not Gift", "Gift", "Ribbon")
        assert "zq" not in str(answer) and "Ribbon" in (answer.get("refused") or str(answer["dropped"]))
    assert post(desk, "domains", "Club", "Coupon = Vipzq")["decisions"] == ["Club", "Coupon = Vipzq"]
    assert post(desk, "explain", "Coupon = Springzq", decision="Club")["repairs"] == []
    assert post(desk, "explain", "Coupon = Springzq", decision="Total = 13")["repairs"] == [["Coupon"]]


def test_serving_leaves_the_callers_model_whole(serve):
    model = fdc.loads(MODEL)
    serve(model)
    with fdc.Session(model, "embedded") as session:
        session.decide("Top = Oak")
        assert "Marginzq" in str(session.explain("Lamp").as_dict())
