import json
import socket
from concurrent.futures import ThreadPoolExecutor, as_completed

import pytest

import fdc
from fdc.web import create_app
from fdc.web.settings import Settings
from tests.web.conftest import BLUES, EVENT
from tests.web.support import until

SHOP = "https://shop.example"


def refusal(response, status):
    assert response.status_code == status, response.text
    return response.json()["error"]


def raw_request(client, path, body, length=None):
    connection = socket.create_connection((client.base_url.host, client.base_url.port), timeout=30)
    head = f"POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {length or len(body)}\r\n\r\n"
    connection.sendall((head + body).encode())
    return connection


@pytest.mark.parametrize(
    ("path", "body", "words"),
    [
        (
            "domains",
            '{"decisions": ["Band", "Bnad"]}',
            "decisions[1]: unknown name 'Bnad'; did you mean Band?",
        ),
        ("updates", '{"decisions": ["Length = long"]}', "decisions[0]: Carpet.Length needs a number"),
        ("domains", '{"decisions": [""]}', "the decision is empty"),
        ("domains", '{"decisions": ["\\ud800"]}', "decisions[0]"),
        ("domains", '{"decisions": [7]}', "decisions[0]: input should be a valid string"),
        ("domains", '{"decisions": "Band"}', "decisions: input should be a valid list"),
        ("domains", json.dumps({"decisions": ["B" * 5000]}), "at most 4000 characters"),
        ("domains", '{"decisions": [', "the body is not JSON"),
        ("domains", "[]", "must be an object"),
        ("domains", "", "must be an object"),
        ("domains", '{"timeout": NaN}', "timeout"),
        ("domains", '{"solver": "gecode"}', "solver: there is no such field"),
        ("domains", '{"load": "saved.json"}', "load: there is no such field"),
        ("explain", "{}", "decision: field required"),
        ("solve", '{"minimize": "Band"}', "Band is not a number"),
        ("solve", '{"minimize": "Length", "complete": true}', "choose one of"),
        ("solve", '{"limit": 1000000}', "limit: input should be less than or equal to 1000"),
        ("download/event.fdf", "{}", "product.csv"),
    ],
)
def test_a_request_that_cannot_be_read_is_told_why(event, path, body, words):
    assert words in refusal(event.post(f"/api/{path}", content=body), 422)


@pytest.mark.parametrize(
    "body", [b"[" * 500_000, b"\xff\xfe\xfd", b'{"seed": ' + b"9" * 5000 + b"}"], ids=len
)
def test_garbage_is_refused(event, body):
    assert event.post("/api/solve", content=body).status_code in (400, 422)


def test_sizes_are_limited(serve):
    client = serve(max_body=200, max_decisions=3)
    assert "200 bytes" in refusal(client.post("/api/domains", content=b" " * 201), 413)
    assert "200 bytes" in refusal(client.post("/api/domains", content=iter([b" " * 150] * 2)), 413)
    assert "3 decisions" in refusal(client.post("/api/domains", json={"decisions": ["Band"] * 4}), 413)
    assert client.post("/api/domains", json={"decisions": ["Band"] * 3}).status_code == 200
    with raw_request(client, "/api/domains", "", length=10**9) as connection:
        assert connection.recv(100).startswith(b"HTTP/1.1 413")


def test_the_default_sizes_leave_room_for_a_decision_on_everything(serve):
    names = [f"{'Long' * 150}{number}" for number in range(2000)]
    client = serve(f"root feature R {{ {' '.join(f'feature {name} : optional;' for name in names)} }}")
    assert client.post("/api/domains", json={"decisions": names}).json()["decisions"] == names


def test_a_body_that_never_arrives_is_refused(serve):
    with raw_request(serve(timeout=0.2), "/api/domains", "{", length=10) as connection:
        assert connection.recv(100).startswith(b"HTTP/1.1 408")


def test_a_time_out_leaves_values_open_and_is_not_cached(serve, gate):
    gate.hold("domains")
    client = serve()
    answer = client.post("/api/domains", json={"decisions": BLUES, "timeout": 0.3}).json()
    assert not answer["complete"] and "time" in answer["error"]
    assert "Blue" in answer["open"]["Carpet.Color"]
    until(lambda: not gate.held)
    gate.opened.set()
    assert client.post("/api/domains", json={"decisions": BLUES}).json()["complete"]


def test_decisions_that_cannot_be_checked_in_time_are_unknown_not_refused(serve, gate):
    gate.hold("feasible")
    client = serve(timeout=0.2)
    for path, fields in [("solve", {}), ("explain", {"decision": "Stage"}), ("domains", {})]:
        answer = client.post(f"/api/{path}", json={"decisions": BLUES, "timeout": 500, **fields}).json()
        assert answer["status"] == "unknown" and "decisions" not in answer
    assert answer["open"]["Band"] == [False, True]


@pytest.mark.parametrize(
    ("path", "method"), [("domains",) * 2, ("updates", "domains"), ("solve", "feasible")]
)
def test_a_client_that_leaves_cancels_its_work(serve, gate, path, method):
    gate.hold(method)
    client = serve(timeout=1000, engines=1)
    with raw_request(client, f"/api/{path}", json.dumps({"decisions": BLUES})):
        until(lambda: gate.held)
    until(lambda: not gate.held)
    assert client.post("/api/domains", json={}).json()["complete"]


def test_work_beyond_the_queue_is_refused_while_the_rest_goes_on(serve, gate):
    gate.hold("domains")
    client = serve(engines=2, max_queue=1)
    with ThreadPoolExecutor(4) as clients:
        asked = [
            clients.submit(client.post, "/api/domains", json={"decisions": [f"Length = {length}"]})
            for length in range(1, 5)
        ]
        first = next(as_completed(asked)).result()
        assert "busy" in refusal(first, 503) and first.headers["retry-after"] == "1"
        until(lambda: len(gate.held) == 2)
        assert client.get("/api/model").status_code == 200
        gate.opened.set()
    assert sorted(answer.result().status_code for answer in asked) == [200, 200, 200, 503]


def test_waiting_for_an_engine_is_limited(serve, gate):
    gate.hold("domains")
    client = serve(engines=1)
    with raw_request(client, "/api/domains", json.dumps({"decisions": BLUES})):
        until(lambda: gate.held)
        assert "no engine came free" in refusal(client.post("/api/domains", json={"timeout": 0.1}), 503)


def test_the_host_is_checked_on_loopback(event, serve):
    for host in ("localhost", "LOCALHOST.:8000", "127.0.0.1:1", "[::1]:8000"):
        assert event.get("/", headers={"Host": host}).status_code == 200
    for host in ("shop.example", "localhost.shop.example", "127.0.0.1.shop.example:80", ""):
        assert "--allow-host" in refusal(event.get("/api/model", headers={"Host": host}), 400)
    assert (
        serve(allow_host=["Shop.Example"]).get("/", headers={"Host": "shop.example:443"}).status_code == 200
    )


def test_other_origins_need_the_option(event, serve):
    for origin in (SHOP, "null", "http://127.0.0.1:1"):
        response = event.post("/api/domains", json={}, headers={"Origin": origin})
        assert "--allow-origin" in refusal(response, 403)
        assert "access-control-allow-origin" not in response.headers
    client = serve(allow_origin=[f"{SHOP}:443/"])
    asking = {"Access-Control-Request-Method": "POST", "Access-Control-Request-Headers": "content-type"}
    for response in (
        client.options("/api/domains", headers={"Origin": SHOP, **asking}),
        client.post("/api/domains", json={}, headers={"Origin": SHOP}),
    ):
        assert (response.status_code, response.headers["access-control-allow-origin"]) == (200, SHOP)
    assert client.get("/").headers["content-security-policy"].endswith(f"frame-ancestors 'self' {SHOP}")
    refusal(client.post("/api/domains", json={}, headers={"Origin": "https://other.example"}), 403)


def test_only_the_pages_files_are_served_and_all_under_the_policy(event):
    for path, status in [
        ("/", 200),
        ("/static/main.js", 200),
        ("/static/%2e%2e/app.py", 404),
        ("/docs", 404),
    ]:
        response = event.get(path)
        policy = response.headers["content-security-policy"]
        assert response.status_code == status
        assert policy.startswith("default-src 'none'") and "unsafe" not in policy


@pytest.mark.parametrize(
    "options",
    [{"timeout": 0}, {"engines": 0}, {"allow_origin": ["shop.example"]}, {"allow_host": ["shop.example:80"]}],
)
def test_a_senseless_option_is_named(options):
    with pytest.raises(fdc.InputError, match=next(iter(options)).replace("_", "-")):
        create_app(fdc.load(EVENT), **options)


def test_settings_come_from_the_environment():
    given = {"FDC_TIMEOUT": "2.5", "FDC_ALLOW_ORIGIN": f"{SHOP},*", "FDC_RELOAD": "1", "FDC_REVEAL": "False"}
    assert Settings.from_environment(given) == Settings.given(
        timeout=2.5, allow_origin=[SHOP, "*"], reload=True
    )
    with pytest.raises(fdc.InputError, match="FDC_REVEAL must be true or false"):
        Settings.from_environment({"FDC_REVEAL": "never"})
    with pytest.raises(fdc.InputError, match="FDC_ENGINES must be a number"):
        Settings.from_environment({"FDC_ENGINES": "many"})
