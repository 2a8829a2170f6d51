"""A program written against release 0.1.0. It uses all that was public then, and prints what it got as JSON.

answers.jsonl is its output under that release. Neither it nor files/ is ever updated: they stand for users'
own code and data. Where several answers are right, such as one product of many, it keeps what all share.
"""

import asyncio
import contextlib
import inspect
import io
import json
import os
import re
import runpy
import shutil
import subprocess
import sys
import tempfile
import urllib.error
import urllib.request
from pathlib import Path

import fdc

WORDING = {"summary", "error", "reason", "message"}
BLUES = ["Band", "Type = Blues"]
SMALL = ["Length = 2", "Breadth = 50"]
PARTY = json.loads(Path(__file__).with_name("files").joinpath("party.json").read_text())["decisions"]
ONLY = [*PARTY, *SMALL, "Discount = Gold", "Amount = 500"]
"""These leave one product."""
MODELS = {
    "event.fdf": [*BLUES, *SMALL],
    "bike.fdf": ["Material = Carbon", "not Lights", "Hub"],
    "rack.fdf": ["Sockets = 1", "Modules <= 2", "Disks = 0", "not Cards", "Gpus = 0", "Price <= 2500"],
    "window.fdf": ["Width = 140", "Height in [200..201]", "Shutter"],
    "lamp.uvl": ['"Wi-Fi"', "Bulbs <= 2"],
    "kit.xml": ["TotalPrice <= 60"],
    "shop.sxfm": ["Sale"],
    "door.dimacs": ["not x2"],
}


def unworded(data):
    """Messages may be reworded."""
    if isinstance(data, dict):
        return {k: type(v).__name__ if k in WORDING else unworded(v) for k, v in data.items()}
    return [unworded(each) for each in data] if isinstance(data, list | tuple) else data


def ordered(products):
    return sorted(products, key=lambda product: json.dumps(product, sort_keys=True))


def raised(call, *arguments):
    """Which of the public exceptions would catch the failure."""
    try:
        call(*arguments)
    except fdc.FdcError as error:
        kinds = (fdc.InputError, fdc.ModelError, fdc.Conflict, fdc.NoAnswer, ValueError)
        return {kind.__name__: True for kind in kinds if isinstance(error, kind)}


def signatures():
    from fdc.web import create_app

    methods = """__init__ close decide retract replace decide_all complete adopt undo redo save load restore
        domains updates focus pause explain why solve minimize maximize count check"""
    functions = [fdc.load, fdc.loads, fdc.to_minizinc, create_app]
    found = {"names": {name: hasattr(fdc, name) for name in [*fdc.__all__, "__version__"]}}
    for function in [*functions, *(getattr(fdc.Session, name) for name in methods.split())]:
        parameters = list(inspect.signature(function).parameters.values())
        if function is fdc.Session.restore:
            # Its one argument has two names, which `python` tries.
            parameters = [parameter for parameter in parameters if parameter.name == "timeout"]
        found[function.__qualname__] = {
            p.name: {
                "position": None if p.kind in (p.KEYWORD_ONLY, p.VAR_KEYWORD) else position,
                "default": repr(p.default),
            }
            for position, p in enumerate(parameters)
        }
    return found


def models():
    found = {}
    for name, decisions in MODELS.items():
        model = fdc.load(Path(name))
        with fdc.Session(model, eager=False) as session:
            session.replace(decisions)
            found[name] = {
                "decisions": session.decisions,
                "state": session.domains().as_dict(),
                "count": session.count(),
                "selections": session.count(features=True),
                "minizinc": "solve " in fdc.to_minizinc(model),
            }
    return found


def python():
    async def last(session):
        return [state async for state in session.updates()][-1]

    def fields(result):
        """Each field of the JSON is an attribute too."""
        return {"json": result.as_dict(), "has": {name: hasattr(result, name) for name in result.as_dict()}}

    model, found = fdc.load("event.fdf"), {}
    found["warning"] = str(fdc.loads("root feature R { int N; }", name="mine").warnings[0]).split()[:2]
    with fdc.Session(model, solver="embedded", eager=True) as session:
        found["kinds"] = [isinstance(model, fdc.Model), isinstance(session.state, fdc.State)]
        found["loaded"] = session.load("party.json", timeout=60).kept
        session.focus("OverallCost")
        session.pause()
        found["updates"] = asyncio.run(last(session)).as_dict()
        found["complete"] = session.domains(timeout=60).complete
        found["least"] = session.minimize("OverallCost", timeout=60).products[0]["OverallCost"]
        found["explain"] = fields(session.explain("Color = Red", timeout=60))
        found["why"] = fields(session.why("Color", timeout=60))
        found["refused"] = raised(session.decide, "Color = Red")
        session.decide("Color = Red", retracting=["Band.Type"], timeout=60)
        session.retract("Discount")
        found["steps"] = [
            session.decisions,
            session.undo(),
            session.undo(),
            session.redo(),
            session.decisions,
        ]
        refusal = session.decide_all([*BLUES, "Color = Red", "Length = 2"], timeout=60)
        found["decide_all"] = [isinstance(refusal, fdc.Conflict), session.decisions]
        restored = session.restore([*ONLY, "Nothing"], timeout=60)
        found["restore"] = [restored.kept, [decision for decision, _ in restored.dropped]]
        found["texts"] = session.restore(texts=ONLY).kept
        found["greatest"] = fields(session.maximize("OverallCost", timeout=60))
        found["product"] = product = session.complete(timeout=60)
        session.replace([*PARTY, *SMALL], timeout=60)
        found["all"] = ordered(session.solve(limit=None, timeout=60).products)
        received = []
        session.solve(2, seed=1, each=received.append)
        found["each"] = len(received)
        session.adopt(product, timeout=60)
        found["adopted"] = fields(session.solve(None))
        session.replace(PARTY)
        session.save("saved.json")
        found["saved"] = json.loads(Path("saved.json").read_text())
        found["unknown"] = [raised(session.decide, "Nothing"), raised(session.load, "event.fdf")]
    session = fdc.Session(fdc.load("flawed.fdf"))
    found["check"] = fields(session.check(reasons=True, timeout=60))
    session.close()
    found["no solver"] = raised(fdc.Session, model, "no-such-solver")
    try:
        fdc.loads("root feature R { requires Nothing; }")
    except fdc.ModelError as error:
        found["errors"] = [str(diagnostic).split()[:2] for diagnostic in error.diagnostics]
    return found


def run(line, *decisions, stdin=""):
    """The exit status and the output of a command. Many runs in one process keep this quick."""
    out = io.TextIOWrapper(io.BytesIO(), encoding="utf-8")
    sys.argv = ["fdc", *line.split(), *(word for decision in decisions for word in ("--set", decision))]
    sys.stdin, status = io.StringIO(stdin), 0
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(io.StringIO()):
        try:
            runpy.run_module("fdc", run_name="__main__")
        except SystemExit as end:
            status = int(end.code or 0)
    out.seek(0)
    return status, out.read()


def flags():
    names = "compile configure serve domains solve explain check count verify bounds convert solvers"
    helps = {name: run(f"{name} --help")[1] for name in ["", *names.split()]}
    option = r"(?m)(?:^\W+?|(?<=\w), )(--?[a-z][-a-z]*)"
    return {name: dict.fromkeys(re.findall(option, text), True) for name, text in helps.items()}


def commands():
    found, common = {}, "--load party.json --solver embedded --timeout 60"

    def ask(line, *decisions):
        status, out = run(f"{line} --json", *decisions)
        found[" ".join([line, *decisions])] = answer = {"status": status, "json": json.loads(out)}
        return answer["json"]

    def status(line, *decisions):
        found[" ".join([line, *decisions])] = run(line, *decisions)[0]

    ask(f"domains event.fdf {common}")
    ask("domains event.fdf --load party.json", "Color = Red")
    ask("domains void.fdf")
    ask(f"count event.fdf {common}", "Length = 2")
    ask("count event.fdf --features")
    ask(f"explain event.fdf Color=Red {common}")
    ask("explain event.fdf Breadth=40", "Band")
    ask("check flawed.fdf --why --strict --solver embedded --timeout 60")
    ask("check void.fdf")
    ask("bounds event.fdf")
    for goal in ("--minimize OverallCost", "--maximize OverallCost", "--complete", "--limit 2 --seed 1"):
        ask(f"solve event.fdf {goal} {common}", *ONLY[len(PARTY) :])
    ask("solve event.fdf", *BLUES, "Color = Red")
    many = ask("solve kit.xml --all")
    many["products"] = ordered(many["products"])
    for name in ("product.json", "product.csv"):
        ask(f"verify event.fdf {name}")
        run(f"solve event.fdf --output new-{name}", *ONLY)
    found["product.json"] = json.loads(Path("new-product.json").read_text())
    found["product.csv"] = Path("new-product.csv").read_text()
    Path("broken.csv").write_text(Path("product.csv").read_text().replace("Blue\n", "Red\n"))
    ask("verify event.fdf broken.csv")
    del ask("solvers")["solvers"][1:]
    found["solvers"]["json"]["solvers"][0].update(name="", version="")
    for extension in ("fdf", "uvl", "dimacs", "cnf"):
        status(f"convert kit.xml -o new.{extension}")
        found[f"count new.{extension}"] = run(f"count new.{extension}")
    status("compile event.fdf -o event.mzn")
    found["compile"] = run("compile event.fdf")[1] == Path("event.mzn").read_text()
    found["version"] = run("--version")[1] == f"fdc {fdc.__version__}\n"
    for line in ("domains nothing.fdf", "domains kit.xml --set Nothing", "count void.fdf", "solve --nothing"):
        status(line)
    os.environ.update(FDC_SOLVER="gecode", FDC_MINIZINC="no-such-program")
    status("domains kit.xml")
    del os.environ["FDC_SOLVER"], os.environ["FDC_MINIZINC"]
    return found


def line_session():
    lines = """Length = 2; set Breadth = 50; Color = Red; why Color; why Color = Red; Nothing; show Color
        Color = Red; repair 1; undo; redo; undo; decisions; retract Discount; maximize OverallCost
        minimize OverallCost; accept; undo; Discount = Gold; Amount = 500; complete; export out.csv
        load party.json; save out.json; help; quit"""
    lines = [line.strip() for line in re.split("[;\n]", lines)]
    arguments = "configure event.fdf --plain --load party.json --solver embedded --timeout 60"
    status, out = run(f"{arguments} --json", "Stage", stdin="\n".join(lines))
    answers = zip(["start", *lines], map(json.loads, out.splitlines()), strict=True)
    found = {f"{number} {line}": answer for number, (line, answer) in enumerate(answers)}
    for line, answer in found.items():
        if line.split()[1] in ("help", "complete", "decisions"):
            # Their text is prose, and which decisions pin the rest is the session's choice.
            found[line] = {name: type(value).__name__ for name, value in answer.items()}
    files = [Path("out.csv").read_text(), json.loads(Path("out.json").read_text())]
    return found | {"status": [status, run(arguments, stdin="show\n")[0]], "files": files}


def routes():
    options = """--host 127.0.0.1 --port 0 --workers 1 --solver embedded --timeout 60 --engines 1
        --allow-origin https://shop.example --allow-host shop.example
        --max-queue 4 --max-body 9000 --max-decisions 20"""
    command = [sys.executable, "-m", "fdc", "serve", "event.fdf", *options.split()]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            return requests(next(m[0] for line in server.stderr if (m := re.search(r"http://\S+/", line))))
        finally:
            server.terminate()


def requests(address):
    opener, found = urllib.request.build_opener(urllib.request.ProxyHandler({})), {}

    def fetch(path, body=None, **headers):
        request = urllib.request.Request(address + path, body and json.dumps(body).encode(), headers)
        try:
            response = opener.open(request, timeout=120)
        except urllib.error.HTTPError as refusal:
            response = refusal
        with response:
            return response.status, response.headers.get_content_type(), response.read().decode()

    def post(path, decisions, **fields):
        status, kind, text = fetch(f"api/{path}", {"decisions": decisions, "timeout": 60, **fields})
        body = text if kind == "text/csv" else json.loads(text.splitlines()[-1] if "ndjson" in kind else text)
        found[" ".join([str(len(found)), path, *fields])] = {"status": status, "type": kind, "body": body}
        return body

    found["page"] = fetch("")[:2]
    found["model"] = json.loads(fetch("api/model")[2])
    post("domains", PARTY, focus="Color")
    post("updates", [*PARTY, "Length = 2"], focus="Color")
    post("domains", [*PARTY, "Color = Red"])
    for goal in ({"minimize": "OverallCost"}, {"maximize": "OverallCost"}, {"limit": 2, "seed": 1}, {}):
        post("solve", ONLY, **goal)
    adopted = post("solve", ONLY, complete=True, adopt=True)
    adopted["decisions"] = post("solve", adopted["decisions"], limit=2)["products"]
    post("explain", BLUES, decision="Color = Red")
    post("why", BLUES, question="Color")
    post("restore", [*BLUES, "Color = Red", "Nothing"])
    for name in ("configuration.json", "product.json", "product.csv"):
        post(f"download/{name}", ONLY)
    post("download/product.json", [*BLUES, "Color = Red"])
    post("domains", ["Nothing"])
    post("domains", ["Band"] * 21)
    post("domains", ["Band" + " " * 3500] * 3)
    for header, allowed in (("Origin", "https://shop.example"), ("Host", "shop.example")):
        values = (allowed, allowed.replace("shop", "other"))
        found[header] = [fetch("api/domains", {"decisions": PARTY}, **{header: v})[0] for v in values]
    paths = json.loads(fetch("openapi.json")[2])["paths"]
    return found | {"openapi": {path: dict.fromkeys(methods, True) for path, methods in paths.items()}}


def embedded():
    from fastapi import FastAPI
    from fastapi.testclient import TestClient

    from fdc.web import create_app

    options = {"solver": "embedded", "timeout": 60, "allow_origin": ["*"], "allow_host": ["testserver"]}
    options |= {"engines": 1, "max_queue": 4, "max_body": 9000, "max_decisions": 20}
    shop = FastAPI()
    shop.mount("/configure", create_app(fdc.load("kit.xml"), **options))
    os.environ.update(
        FDC_MODEL="lamp.uvl", **{f"FDC_{k.upper()}": str(v).strip("[']") for k, v in options.items()}
    )
    from fdc.web.asgi import app

    found = {}
    for application, prefix in ((shop, "/configure"), (app, "")):
        with TestClient(application) as client:
            found[f"{prefix}/api"] = [
                client.get(f"{prefix}/api/model").json(),
                client.post(f"{prefix}/api/domains", json={}).json(),
                client.post(f"{prefix}/api/domains", json={"decisions": ["x"] * 21}).status_code,
            ]
    return found


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(Path(__file__).with_name("files"), folder, dirs_exist_ok=True)
        with contextlib.chdir(folder):
            for section in (signatures, models, python, flags, commands, line_session, routes, embedded):
                for name, answer in section().items():
                    print(json.dumps([section.__name__, name, unworded(answer)]), flush=True)
