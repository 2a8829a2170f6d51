"""A small shop that embeds the configurator, and prices each order again before it accepts it.

    fdc serve examples/door.fdf --allow-origin http://127.0.0.1:8080
    python examples/shop/shop.py

It talks to fdc only over HTTP, as a shop in any language would. That also keeps a customer from deciding
what is hidden, which the Python API would allow.
"""

import argparse
import contextlib
import html
import json
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Lock
from typing import Any
from urllib.error import HTTPError
from urllib.request import ProxyHandler, build_opener

FOLDER = Path(__file__).parent
FILES = {
    "/": ("index.html", "text/html"),
    "/shop.css": ("shop.css", "text/css"),
    "/shop.js": ("shop.js", "text/javascript"),
}
MOST_BYTES = 100_000

Json = dict[str, Any]


class Shop(ThreadingHTTPServer):
    def __init__(self, port: int, configurator: str) -> None:
        super().__init__(("127.0.0.1", port), Requests)
        self.configurator = configurator.rstrip("/")
        self.orders: list[Json] = []
        self._lock = Lock()

    def order(self, wish: Json) -> tuple[int, Json]:
        """The browser's price is only what the customer has agreed to. The order gets the model's."""
        question = json.dumps({"decisions": wish["decisions"]}).encode()
        try:
            with build_opener(ProxyHandler({})).open(
                f"{self.configurator}/api/quote", question, 60
            ) as answer:
                quote = json.load(answer)
        except OSError as error:
            if isinstance(error, HTTPError) and error.code == 422:
                return 422, json.load(error)
            quote = {"status": "unknown"}
        if quote["status"] == "unknown":
            return 503, {"error": "We cannot check the price just now. Please try again."}
        if quote["status"] != "ok":
            return 422, {"error": "We cannot make this product."}
        if (quote["price"], quote["currency"]) != (wish["price"], wish["currency"]):
            return 409, {"error": "The price has changed. Please look at it again.", "quote": quote}
        with self._lock:
            self.orders.append({"number": 1001 + len(self.orders), "quote": quote})
            return 201, self.orders[-1]


class Requests(BaseHTTPRequestHandler):
    server: Shop

    def do_GET(self) -> None:
        if (path := self.path.partition("?")[0]) not in FILES:
            return self.send_error(404)
        name, kind = FILES[path]
        text = (FOLDER / name).read_text(encoding="utf-8")
        self._send(200, kind, text.replace("CONFIGURATOR", html.escape(self.server.configurator)))

    def do_POST(self) -> None:
        if self.path != "/orders":
            return self.send_error(404)
        try:
            length = min(max(0, int(self.headers["Content-Length"])), MOST_BYTES)
            sent = json.loads(self.rfile.read(length))
            wish = {field: sent[field] for field in ("decisions", "price", "currency")}
        except (KeyError, TypeError, ValueError):
            status, answer = 400, {"error": "An order needs decisions, a price and a currency."}
        else:
            status, answer = self.server.order(wish)
        self._send(status, "application/json", json.dumps(answer))

    def _send(self, status: int, kind: str, text: str) -> None:
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.end_headers()
        self.wfile.write(text.encode())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="A small shop around fdc's configurator.")
    parser.add_argument("--port", type=int, default=8080)
    parser.add_argument("--configurator", default="http://127.0.0.1:8000", help="where `fdc serve` listens")
    options = parser.parse_args()
    with Shop(options.port, options.configurator) as shop, contextlib.suppress(KeyboardInterrupt):
        print(f"The shop is at http://127.0.0.1:{shop.server_port}/ (Ctrl-C stops it)", flush=True)
        shop.serve_forever()
