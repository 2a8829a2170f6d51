import json
import random
from base64 import b64encode

import pytest
from fastapi import FastAPI

import fdc
from fdc.engines.embedded.engine import EmbeddedEngine
from fdc.model.decisions import combined, limits_of
from fdc.session.reading import Reader
from fdc.web import create_app, schemas
from fdc.web.cache import Cache
from tests.oracle import brute_force, random_decision, random_model, valid_domains, within
from tests.solvers import use_solver
from tests.web.conftest import BLUES, EVENT, client_of

VOID = "root feature R { feature A; constraint not A; }"


def post(client, path, *decisions, **fields):
    response = client.post(f"/api/{path}", json={"decisions": decisions, **fields})
    assert response.status_code == 200, response.text
    return response.json()


def test_domains_are_the_sessions_with_the_standing_decisions(event):
    answer = post(event, "domains", "Type = Rock", "band", "type = blues")
    with fdc.Session(fdc.load(EVENT), "embedded") as session:
        session.replace(BLUES)
        assert answer == session.domains().as_dict() | {"decisions": BLUES, "decided": ["Band", "Band.Type"]}
    assert answer["domains"]["Carpet.Color"] == ["Blue"]


def test_a_conflict_gives_the_domains_before_the_refused_decision(event):
    answer = post(event, "domains", *BLUES, "Color = Red", "Length = 3")
    assert (answer["status"], answer["refused"], answer["decisions"]) == (
        "conflict",
        "Carpet.Color = Red",
        BLUES,
    )
    assert answer["domains"] == post(event, "domains", *BLUES)["domains"]


@pytest.mark.parametrize("seed", range(8))
def test_unrelated_requests_on_one_engine_agree_with_brute_force(serve, seed):
    model, rng = random_model(seed), random.Random(seed)
    client, products, reader = serve(model, engines=1), brute_force(model), Reader(model)
    for _ in range(25):
        texts = [random_decision(model, rng) for _ in range(rng.randint(0, 4))]
        standing, status = (), "ok" if products else "void"
        for text in texts if products else ():
            after = combined(standing, [reader.decision(text)])
            if not within(products, limits_of(after)):
                status = "conflict"
                break
            standing = after
        valid = valid_domains(model, within(products, limits_of(standing)))
        answer = post(client, "domains", *texts)
        assert answer["status"] == status
        assert answer["domains"] == {item.key: item.json_set(valid[item.index]) for item in model.items}


def test_one_more_decision_needs_few_checks_even_if_it_replaces_another(serve, monkeypatch):
    names = [f"F{number}" for number in range(50)]
    client = serve(f"root feature R {{ {' '.join(f'feature {name} : optional;' for name in names)} }}")
    post(client, "domains", *names)
    checks, feasible = [], EmbeddedEngine.feasible
    monkeypatch.setattr(EmbeddedEngine, "feasible", lambda *call: checks.append(call) or feasible(*call))
    assert post(client, "domains", *names, "not F0")["decisions"] == [*names[1:], "not F0"]
    assert len(checks) < 5


def test_a_minizinc_solver_serves_too(serve, monkeypatch):
    model = "root feature R { feature A : optional; int N in [1..5]; requires A -> N > 3; }"
    client = serve(model, solver=use_solver("gecode", monkeypatch))
    assert post(client, "domains", "A")["domains"]["N"] == [[4, 5]]
    assert post(client, "explain", "A", decision="N = 1")["repairs"] == [["A"]]


def test_updates_grow_soundly_to_the_answer_of_domains(serve, gate):
    gate.hold("domains")
    client = serve()
    with client.stream("POST", "/api/updates", json={"decisions": BLUES}) as response:
        assert response.headers["content-type"] == "application/x-ndjson"
        lines = response.iter_lines()
        first = json.loads(next(lines))
        gate.opened.set()
        last = json.loads(list(lines)[-1])
    assert (first["complete"], last["complete"]) == (False, True)
    assert "Blue" in first["open"]["Carpet.Color"]
    assert last == post(client, "domains", *BLUES)


def test_explain_and_why(event):
    answer = post(event, "explain", *BLUES, decision="Color = Red")
    assert (answer["possible"], answer["decisions"]) == (False, BLUES)
    assert [rule["name"] for rule in answer["rules"]] == ["BluesOnBlueCarpet"]
    assert sorted(answer["repairs"]) == [["Band"], ["Band.Type"]]
    assert post(event, "why", *BLUES, question="Stage")["decisions"] == ["Band"]
    assert post(event, "explain", "Band", "not Stage", decision="Band")["refused"] == "not Stage"


def test_solve(event):
    [[least, _], *_] = post(event, "domains", "Band")["domains"]["OverallCost"]
    best = post(event, "solve", "Band", minimize="OverallCost", adopt=True)
    assert (best["optimal"], best["products"][0]["OverallCost"]) == (True, least)
    assert post(event, "solve", *best["decisions"], limit=2)["products"] == best["products"]
    assert len({str(product) for product in post(event, "solve", limit=5, seed=1)["products"]}) == 5
    assert post(event, "solve", complete=True)["products"][0]["Band"] is False
    refused = post(event, "solve", "Band", "not Stage")
    assert (refused["status"], refused["products"]) == ("conflict", [])


def test_a_void_model(serve):
    client = serve(VOID)
    for path, fields in [("domains", {}), ("solve", {}), ("solve", {"complete": True})]:
        assert post(client, path, **fields)["status"] == post(client, path, "A", **fields)["status"] == "void"


def test_restore_keeps_what_fits(event):
    answer = post(event, "restore", "Piano", *BLUES, "Color = Red", "Length = 3")
    assert answer["kept"] == [*BLUES, "Carpet.Length = 3"]
    unknown, ruled_out = answer["dropped"]
    assert "unknown name 'Piano'" in unknown["reason"]
    assert "BluesOnBlueCarpet" in ruled_out["reason"]


def test_downloads(event):
    saved = post(event, "download/configuration.json", "band", "Type = Blues")
    assert saved == {"format": 1, "decisions": BLUES}
    table = event.post("/api/download/product.csv", json=saved)
    assert table.headers["content-disposition"] == 'attachment; filename="product.csv"'
    assert "Carpet.Color,Blue" in table.text.splitlines()
    assert event.post("/api/download/product.json", json={"decisions": ["not Carpet"]}).status_code == 409


def test_the_tree(serve):
    model = """root feature R {
      group oneOf { feature "A b" { const decimal(2) Price = 1.25; } feature C; }
      enum E in {X, "y z"};
      int N in [1..3];
      int Twice is 2 * N;
    }"""
    root = serve(model).get("/api/model").json()["root"]
    assert root["groups"] == [{"low": 1, "high": 1, "members": ["A b", "C"]}]
    assert root["children"][0] == {
        "key": "A b",
        "name": "A b",
        "spelling": '"A b"',
        "data": {"Price": "1.25"},
    }
    enum, number, twice = root["attributes"]
    assert (enum["values"], enum["spellings"]) == (["X", "y z"], ["X", '"y z"'])
    assert (number["values"], "derived" in number, twice["derived"]) == ([[1, 3]], False, True)


def test_openapi_describes_every_field_of_every_answer(event):
    document = event.get("/openapi.json").json()
    answers = {
        "/api/model": event.get("/api/model").json(),
        "/api/domains": post(event, "domains", "not Carpet"),
        "/api/updates": post(event, "updates", "not Carpet"),
        "/api/solve": post(event, "solve", maximize="Length", adopt=True),
        "/api/explain": post(event, "explain", decision="Length = 99"),
        "/api/why": post(event, "why", question="Length"),
        "/api/restore": post(event, "restore", "Piano"),
        "/api/open": post(event, "open", name="a.config", content=b64encode(b"Band\nPiano\n").decode()),
        "/api/health": event.get("/api/health").json(),
        "/api/suggest": post(event, "suggest", changes=True),
        "/api/quote": post(event, "quote"),
        "/api/step": json.loads(event.post("/api/step", json={}).text.splitlines()[-1]),
    }
    assert set(document["paths"]) == {*answers, "/api/download/{name}"}
    for path, answer in answers.items():
        [operation] = document["paths"][path].values()
        content = next(iter(operation["responses"]["200"]["content"].values()))
        shape = getattr(schemas, content["schema"]["$ref"].rpartition("/")[2])
        assert shape.model_validate(answer).model_dump(mode="json", exclude_unset=True) == answer


def test_it_can_be_mounted_in_another_application():
    shop = FastAPI()
    shop.mount("/configure", create_app(fdc.load(EVENT), solver="embedded"))
    with client_of(shop) as client:
        assert client.post("/configure/api/domains", json={}).json()["complete"]
        assert client.get("/configure/static/main.js").headers["content-type"].startswith("text/javascript")


def test_the_cache_drops_the_least_recently_used():
    cache = Cache(most_answers=3, most_bytes=10)
    for name in "abc":
        cache.put([name], b"12")
    assert cache.get(["a"]) == b"12"
    cache.put(["d"], b"12")
    assert [name for name in "abcd" if cache.get([name])] == ["a", "c", "d"]
    cache.put(["e"], b"1234567")
    assert [name for name in "acde" if cache.get([name])] == ["d", "e"]
