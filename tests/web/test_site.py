"""Pictures, the theme, health and reloading."""

import pytest

import fdc
from fdc.web import create_app
from tests.web.conftest import EVENT
from tests.web.support import until
from tests.web.test_api import post

SVG = '<svg xmlns="http://www.w3.org/2000/svg" fill="currentColor"/>'
PRICED = """catalogue Wood (decimal(2) Price) from "woods.csv";
root part Shelf { enum Board in Wood; @price decimal(2) Total is Board.Price; }"""


def test_only_the_named_pictures_in_the_models_folder_are_served(serve, tmp_path):
    (folder := tmp_path / "shop" / "art").mkdir(parents=True)
    for name in ("a b.svg", "unnamed.svg", "hidden.svg", "gold.svg", "../../outside.svg"):
        (folder / name).write_text(SVG)
    (folder / "link.svg").symlink_to(tmp_path / "outside.svg")
    (path := folder.parent / "shop.fdf").write_text("""
      catalogue Codes { None; @image("art/gold.svg") Gold; }
      root feature R {
        @image("art/a b.svg") feature A;
        @image("art/link.svg") feature B;
        @hidden @image("art/hidden.svg") feature C;
        @secret enum Code in Codes;
        default Code = None;
      }""")
    client = serve(path)
    response = client.get("/pictures/art/a b.svg")
    assert (response.text, response.headers["content-type"]) == (SVG, "image/svg+xml")
    assert "sandbox" in response.headers["content-security-policy"]
    assert 'fill="#8a5a2b"' in client.get("/pictures/art/a b.svg", params={"colour": "#8a5a2b"}).text
    assert client.get("/pictures/art/a b.svg", params={"colour": '"><script>'}).text == SVG
    others = ["art/unnamed.svg", "art/hidden.svg", "art/gold.svg", "art/link.svg", "shop.fdf", "art", "%00"]
    for name in [*others, "%2e%2e/outside.svg", f"{tmp_path}/outside.svg"]:
        assert client.get(f"/pictures/{name}").status_code == 404, name


def test_the_theme(serve, event, tmp_path):
    (theme := tmp_path / "red.css").write_text(":root { --fdc-accent: red; }")
    response = serve(theme=theme).get("/theme.css")
    assert (response.text, response.headers["content-type"][:8]) == (theme.read_text(), "text/css")
    assert event.get("/theme.css").text == ""
    with pytest.raises(fdc.InputError, match="--theme"):
        create_app(fdc.load(EVENT), theme=tmp_path / "none.css")


def test_reloading_takes_a_good_edit_and_reports_a_broken_one(serve, tmp_path, capfd):
    (woods := tmp_path / "woods.csv").write_text("Name,Price\nOak,10.00\n")
    (path := tmp_path / "shelf.fdf").write_text(PRICED)
    client, unmoved = serve(path, reload=True), serve(path)

    def becomes(status, price):
        until(
            lambda: (
                (client.get("/api/health").json()["status"], post(client, "suggest")["price"])
                == (status, price)
            )
        )
        assert post(client, "domains")["domains"]["Total"] == [[price, price]]

    becomes("ok", "10.00")
    first = client.get("/api/health").json()["model"]
    woods.write_text("Name,Price\nOak,12.50\n")
    becomes("ok", "12.50")
    assert first != client.get("/api/health").json()["model"] == post(client, "quote")["model"]
    woods.write_text("Name,Price\nOak,dear\n")
    becomes("stale", "12.50")
    assert "woods.csv" in capfd.readouterr().err and "dear" not in client.get("/api/health").text
    path.write_text(PRICED.replace("woods", "new"))
    until(lambda: "new.csv" in capfd.readouterr().err)
    (tmp_path / "new.csv").write_text("Name,Price\nAsh,7.00\n")
    becomes("ok", "7.00")
    path.write_text("root feature R { feature A; constraint not A; }")
    becomes("stale", "7.00")
    assert post(unmoved, "suggest")["price"] == "10.00"
