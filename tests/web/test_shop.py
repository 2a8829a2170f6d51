"""A model with a price in Chromium: whole purchases, on the server's page and inside the example shop."""

import json
import re
import runpy
import shutil
import threading
from decimal import Decimal
from pathlib import Path

import httpx
import pytest
from playwright.sync_api import expect

import fdc
from tests.conftest import ROOT
from tests.web.support import check_access, choices, click, downloaded, enter, settle

DOOR = ROOT / "examples" / "door.fdf"
WORDS = {file.stem: json.loads(file.read_bytes()) for file in (ROOT / "fdc/web/static/words").glob("*.json")}
MEASURED = ["Opening.Width = 2500", "Opening.Height = 2125"]


def cents(text):
    return int(re.sub(r"\D", "", text)) * (-1 if "\N{MINUS SIGN}" in text else 1)


def price(page):
    return page.locator("#price:visible, #glance strong:visible")


def option(page, name):
    return page.locator(".tile, .row").filter(has=page.locator(f'input[aria-label^="{name}"]'))


def pay(page, control, figure=None):
    """Click, and see the price move by the figure that stood there."""
    expected = cents(price(page).inner_text()) + cents((figure or control).locator(".figure").inner_text())
    control.click(position={"x": 20, "y": 20})
    settle(page)
    assert cents(price(page).inner_text()) == expected


@pytest.fixture
def desk(serve, tmp_path):
    rows = "".join(f"Cloth {number},{number}.00\n" for number in range(80))
    (tmp_path / "fabrics.csv").write_text(f"Name,Price\n{rows}Écru linen,99.00\n", encoding="utf-8")
    path = Path(shutil.copy(Path(__file__).with_name("desk.fdf"), tmp_path))
    return lambda **options: serve(path, **options)


def test_every_language_has_every_word_and_its_fields():
    def fields(words):
        return {key: set(re.findall(r"\{(\w+)\}", str(text))) for key, text in words.items()}

    assert {"en", "de"} <= set(WORDS)
    assert all(fields(words) == fields(WORDS["en"]) for words in WORDS.values())


@pytest.mark.parametrize(
    ("width", "locale"), [(1280, "en-US"), (1280, "de-DE"), (360, "en-US"), (360, "de-DE")]
)
def test_a_whole_purchase(visit, serve, width, locale):
    client, words, phone = serve(DOOR), WORDS[locale[:2]], width < 800
    page, separator = visit(client, width=width, locale=locale), "." if locale == "de-DE" else ","

    def go_on():
        if phone:
            expect(page.locator("#sections .card")).to_have_count(1)
            expect(price(page)).to_be_in_viewport()
            page.locator(".dock .primary").click()

    expect(price(page)).to_have_text(re.compile(r"^\d+,\d\d\s€$" if locale == "de-DE" else r"^€\d+\.\d\d$"))
    expect(option(page, "Traffic white")).to_contain_text(words["suggested"])
    pay(page, option(page, "Walnut"))
    expect(option(page, "Walnut")).to_contain_text(words["chosen"])
    check_access(page)
    go_on()
    expect(page.locator(".demand:visible")).to_have_count(2)
    enter(page, f"Clear width: {words['value']}", f"2{separator}500")
    pay(page, option(page, f"2{separator}000"))
    go_on()
    expect(page.get_by_role("group", name="Motor")).to_have_count(0)
    pay(page, option(page, "Electric"))
    expect(page.get_by_role("group", name="Motor")).to_be_visible()
    pay(page, page.locator("button.add"))
    go_on()
    click(page, "checkbox", "Wicket door")
    expect(page.get_by_role("dialog")).to_contain_text("A wicket door needs 2,125 mm of height.")
    check_access(page)
    page.locator(".way").first.click()
    settle(page)
    go_on()
    for code, verdict in (("WINTER", "wrongCode"), ("spring", "codeApplied")):
        page.get_by_role("textbox", name="Voucher").fill(code)
        click(page, "button", words["apply"])
        expect(page.locator(".code")).to_contain_text(words[verdict])

    click(page, "button", words["review"]) if not phone else go_on()
    page.locator("#review .wanted").get_by_role("button", name="Clear height").click()
    pay(page, option(page, f"2{separator}125"))
    shown = cents(price(page).inner_text())
    page.locator("#steps button").last.click()
    expect(page.locator("#review")).to_contain_text("Walnut")
    check_access(page)
    quote = json.loads(downloaded(page, words["quoteAs"].format(format="JSON")).read_text())
    assert cents(quote["price"]) == shown == cents(page.locator("#review .grand td").inner_text())
    assert {"Wicket door", "Voucher"} <= {line["label"] for line in quote["lines"] if cents(line["amount"])}
    assert downloaded(page, words["quoteAs"].format(format="PDF")).read_bytes().startswith(b"%PDF")


def test_a_purchase_by_keyboard_alone(visit, serve):
    page = visit(serve(DOOR))

    def reach(role, name):
        target = page.get_by_role(role, name=name).first
        for _ in range(60):
            if target.evaluate("element => element.matches(':focus')"):
                return
            page.keyboard.press("Tab")
        pytest.fail(f"Tab does not reach {name}")

    def press(*keys):
        for key in keys:
            page.keyboard.press(key)
            settle(page)

    reach("radio", "Wide ribbed")
    press("Space", "Tab", "ArrowRight", "Space")
    reach("textbox", "Clear width")
    press("ArrowUp", "ArrowUp")
    reach("radio", "1,875")
    press("ArrowDown", "Enter")
    expect(choices(page)).to_have_text([re.compile(text) for text in ("Wide", "grey", "2,050", "2,000")])
    reach("button", "Summary and quote")
    press("Enter")
    reach("button", "as CSV")
    with page.expect_download() as download:
        press("Enter")
    assert "Light grey" in download.value.path().read_text()


def test_a_long_catalogue_currencies_and_hostile_text(visit, desk):
    page = visit(desk(), width=1000, locale="de-DE")
    page.get_by_role("searchbox", name="Fabric").fill("ecru")
    expect(page.locator('[data-key="Fabric"] .tile')).to_have_count(1)
    expect(option(page, "Écru linen")).to_contain_text("+99,00")
    pay(page, option(page, "Écru linen"))
    enter(page, "Length: Wert", "2.5")
    expect(page.locator(".mistake:not(:empty)")).to_contain_text("9,95")
    enter(page, "Length: Wert", "1.002,5")
    expect(price(page)).to_have_text("100.599,63 €")
    for currency, text in (("JPY", "16.095.940 ¥"), ("KWD", "33.197,880 KWD")):
        expect(option(page, currency).locator(".figure")).to_be_empty()
        click(page, "radio", currency)
        expect(price(page)).to_have_text(text)
    page.get_by_label("Sprache").select_option("en")
    expect(price(page)).to_have_text(re.compile(r"KWD\s33,197.880"))
    for text in ("<i>Two people</i>", "<b>Solid</b>", "<script>", "<img src=x"):
        expect(page.locator(".frame")).to_contain_text(text)
    assert page.locator(".frame").locator("img, script, b, i").count() == 0
    page.set_viewport_size({"width": 340, "height": 700})
    expect(page.locator("#sections .card")).to_have_count(1)
    check_access(page)


def test_add_remove_and_a_budget(visit, desk):
    page = visit(desk())
    for _ in range(3):
        pay(page, page.locator("button.add"))
    expect(page.locator("button.add")).to_be_hidden()
    page.get_by_role("group", name="Drawer 2").get_by_text("Deep").click()
    click(page, "button", "Remove Drawer 1")
    expect(page.locator(".instance:visible")).to_have_count(2)
    expect(page.get_by_role("group", name="Drawer 1").get_by_role("radio", name="Deep")).to_be_checked()
    expect(price(page)).to_have_text("€155.25")
    for text in ("Length: Value", "1"), ("Total: Budget", "160"):
        page.locator("details").evaluate_all("all => all.forEach(one => one.open = true)")
        enter(page, *text)
    click(page, "radio", "EUR")
    click(page, "checkbox", "Lamp")
    expect(page.get_by_role("dialog")).to_contain_text("Total is at least €215.25")
    click(page, "button", "Move the limit to €215.25")
    expect(price(page)).to_have_text("€215.25")
    pay(page, option(page, "Lamp"))


def test_the_price_and_the_next_click_do_not_wait_for_the_figures(visit, desk, gate, monkeypatch):
    page, suggest = visit(desk()), fdc.Session.suggest

    def held(session, **options):
        while options.get("changes") and not gate.opened.wait(0.01):
            options["timeout"].check()
        return suggest(session, **options)

    monkeypatch.setattr(fdc.Session, "suggest", held)
    for name, total in (("Lamp", "€160.25"), ("Cloth 9", "€169.25")):
        option(page, name).click(position={"x": 20, "y": 20})
        expect(price(page)).to_have_text(total)
        expect(option(page, "Cloth 8").locator('.figure[data-kind="coming"]')).to_have_text("")
    gate.opened.set()
    expect(option(page, "Cloth 8").locator(".figure")).to_have_text("\N{MINUS SIGN}€1.00")


def test_a_theme_and_an_edit_reach_an_open_page(visit, desk, tmp_path):
    page = visit(desk(reload=True, theme=ROOT / "examples" / "shop" / "shop.css"), "#d=Lamp&d=Edge=Solid")
    expect(page.locator(".review")).to_have_css("background-color", "rgb(154, 59, 27)")
    expect(price(page)).to_have_text("€200.25")
    path = tmp_path / "desk.fdf"
    path.write_text(path.read_text().replace("60.00", "70.00").replace("Solid = 40", "Massive = 40"))
    expect(price(page)).to_have_text("€170.25")
    expect(page.get_by_role("alert")).to_contain_text("Edge = Solid")


@pytest.fixture
def shop(serve):
    """The example shop and a configurator, on two origins."""
    with runpy.run_path(ROOT / "examples" / "shop" / "shop.py")["Shop"](0, "") as server:
        origin = f"http://127.0.0.1:{server.server_port}"
        server.configurator = str(serve(DOOR, allow_origin=[origin]).base_url)
        threading.Thread(target=server.serve_forever, args=(0.05,)).start()
        with httpx.Client(base_url=origin, trust_env=False, timeout=60) as server.client:
            yield server
        server.shutdown()


@pytest.mark.parametrize("width", [1280, 360])
def test_a_purchase_inside_the_example_shop(visit, shop, width):
    page = visit(shop.client, width=width, also=shop.configurator)
    expect(page.locator("#basket")).to_contain_text("About €")
    page.locator("fdc-configurator").evaluate("(element, texts) => element.decisions = texts", MEASURED)
    expect(page.locator("#basket")).to_contain_text("Yours for €")
    settle(page)
    for colour in ("Walnut", "Anthracite"):
        pay(page, option(page, colour))
    click(page, "button", "Undo")
    expect(page.locator("#basket")).to_contain_text(total := price(page).inner_text())
    assert "#" not in page.url
    check_access(page)
    page.locator("#steps button").last.click()
    expect(page.get_by_role("button", name="Go to checkout")).to_have_css(
        "background-color", "rgb(154, 59, 27)"
    )
    click(page, "button", "Go to checkout")
    click(page, "button", "Order now")
    expect(page.locator("#outcome")).to_contain_text("1001")
    [order] = shop.orders
    assert order["quote"]["decisions"] == [*MEASURED, "Style.Colour = Walnut"]
    assert cents(order["quote"]["price"]) == cents(total)


def test_the_example_shop_prices_an_order_again(shop):
    def order(*extra, price):
        return shop.client.post(
            "/orders", json={"decisions": [*MEASURED, *extra], "price": price, "currency": "EUR"}
        )

    cheap = order(price="1.00")
    true = cheap.json()["quote"]["price"]
    assert (cheap.status_code, Decimal(true) > 500) == (409, True)
    assert [order(text, price=true).status_code for text in ("Rate = 1", "Width = 1")] == [422, 422]
    assert shop.client.post("/orders", content="[]").status_code == 400
    assert shop.orders == []
    assert order(price=true).status_code == 201
