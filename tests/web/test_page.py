"""The page in Chromium. Any script error, broken policy or request to another site fails a test."""

import json
import re

from playwright.sync_api import expect

import fdc
from fdc.model.evaluate import broken_rules
from fdc.session.saved import raw_values
from tests.conftest import ROOT
from tests.web.conftest import EVENT
from tests.web.support import check_access, choices, click, downloaded, enter

BLUES_LINK = "#d=Band&d=Band.Type+%3D+Blues"


def test_a_whole_configuration(visit, event):
    page = visit(event)
    click(page, "checkbox", "Band")
    expect(page.get_by_role("checkbox", name="Stage")).to_be_checked()
    expect(page.locator("#changes")).to_contain_text("Stage")
    for name in ("Blues", "Staff", "Yes", "1,000"):
        click(page, "radio", name)
    click(page, "checkbox", "Price Reduction")
    enter(page, "Length: Value", "10")
    expect(page.get_by_role("button", name="Download as JSON")).to_be_hidden()
    enter(page, "Breadth: Value", "100")
    expect(page.locator("#status")).to_have_text("Your product is complete.")
    expect(page.locator(".total .value")).to_have_text("3,614")
    check_access(page)
    product = json.loads(downloaded(page, "Download as JSON").read_text())
    model = fdc.load(EVENT)
    assert (product["OverallCost"], broken_rules(model, raw_values(model, product))) == (3614, [])


def test_a_conflict_and_its_repair_are_one_step(visit, event):
    page = visit(event, BLUES_LINK)
    click(page, "radio", "Red (not available)")
    expect(page.get_by_role("dialog")).to_contain_text("BluesOnBlueCarpet")
    expect(choices(page)).to_have_count(2)
    check_access(page)
    click(page, "button", "Give up “Band”")
    expect(choices(page)).to_have_text([re.compile("Blues"), re.compile("Red")])
    page.go_back()
    expect(choices(page)).to_have_text(["Band", re.compile("Blues")])
    click(page, "button", "Redo")
    expect(page.get_by_role("radio", name="Red", exact=True)).to_be_checked()


def test_why_a_feature_is_included(visit, event):
    page = visit(event, BLUES_LINK)
    click(page, "button", "Why? Stage")
    expect(page.get_by_role("dialog")).to_contain_text("Stage is required")
    click(page, "button", "Give up “Band”")
    expect(choices(page).last).to_have_text("Without Stage")


def test_a_budget_its_nearest_value_and_the_best_products(visit, event):
    page = visit(event, "#d=Band")
    enter(page, "Overall Cost: Budget", "100")
    click(page, "button", "Overall Cost: at most 1,948")
    expect(page.get_by_label("Overall Cost: Budget")).to_have_value("1948")
    enter(page, "Overall Cost: Budget", "3,000")
    for goal, total in (("Lowest", "1,948"), ("Highest", "3,000")):
        click(page, "button", goal)
        expect(page.locator(".total .value")).to_have_text(total)


def test_a_shared_link_and_a_saved_file_open_on_another_server(visit, event, serve):
    page = visit(event)
    click(page, "checkbox", "Band")
    click(page, "radio", "Blues")
    assert page.url.endswith(BLUES_LINK)
    saved = downloaded(page, "Save")
    other = visit(serve(), BLUES_LINK)
    expect(other.get_by_role("radio", name="Blue (required)")).to_be_checked()
    click(other, "button", "Start again")
    expect(choices(other)).to_have_count(0)
    other.locator("#file").set_input_files(saved)
    expect(choices(other)).to_have_count(2)
    other.locator("#file").set_input_files(EVENT)
    expect(other.get_by_role("alert")).to_contain_text("event.fdf")
    expect(choices(other)).to_have_count(2)


def test_an_old_or_damaged_link_keeps_what_it_can(visit, event):
    page = visit(event, "#d=Piano&d=Band&d=not+Stage&d=Length%3D3")
    expect(choices(page)).to_have_text(["Band", re.compile("Length: 3")])
    expect(page.get_by_role("alert").get_by_role("listitem")).to_have_text(
        [re.compile("Piano"), re.compile("Stage")]
    )
    expect(visit(event, "#z=eJzLSM3").get_by_role("alert")).to_contain_text("damaged")


def test_markup_in_a_model_stays_text(visit, serve, tmp_path):
    script, image = "<script>alert(1)</script>", "<img src=x onerror=alert(2)>"
    escaped = {name: name.replace("<", "&lt;") for name in (script, image)}
    path = tmp_path / "hostile.xml"
    path.write_text(f"""<featureModel><struct><and mandatory="true" name="&lt;/title>{escaped[script]}">
      <feature name="{escaped[script]}"><description>{escaped[image]}</description></feature>
      <feature name="{escaped[image]}"/><feature name="__proto__"/><feature name="constructor"/>
      </and></struct>
      <constraints><rule><imp><var>{escaped[script]}</var><not><var>{escaped[image]}</var></not></imp></rule>
      </constraints></featureModel>""")
    page = visit(serve(path))
    for name in ("__proto__", "constructor", script, image):
        click(page, "checkbox", name)
    expect(page.get_by_role("dialog")).to_contain_text(f"{image} is not available")
    click(page, "button", f"Give up “{script}”")
    page.reload()
    page.get_by_role("searchbox").fill("<img")
    expect(page.locator("#results .result .name")).to_have_text([image, script])
    expect(choices(page)).to_have_text(["__proto__", "constructor", image])
    assert page.title() == f"</title>{script}"
    assert (page.locator("img").count(), page.locator("script").count()) == (0, 1)


def test_the_keyboard_alone_switches_radio_buttons(visit, serve):
    page = visit(serve(ROOT / "examples" / "window.fdf"))
    page.get_by_role("radio", name="Fixed").focus()
    for keys, chosen in ((["ArrowDown", "Space"], "Tilt"), (["ArrowUp", "ArrowUp", "Space"], "Turn")):
        for key in keys:
            page.keyboard.press(key)
        expect(choices(page)).to_have_text([chosen])
    page.keyboard.press("Control+z")
    expect(choices(page)).to_have_text(["Tilt"])
    page.keyboard.type("/motor")
    expect(page.locator("#results .result .name")).to_have_text(["Motor"])


def test_at_phone_width_the_total_stays_in_view(visit, event):
    page = visit(event, BLUES_LINK, width=360)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    expect(page.locator("#glance")).to_be_in_viewport()
    page.locator("#handle").click()
    enter(page, "Overall Cost: Budget", "2000")
    page.locator("#handle").click()
    expect(page.locator("#glance")).to_contain_text("1,9")
    check_access(page)


def test_values_stream_in_and_a_click_does_not_wait_for_them(visit, serve, gate):
    gate.hold("domains")
    page = visit(serve())
    page.get_by_role("checkbox", name="Band").click()
    expect(page.locator('[data-key="Stage"]')).to_have_attribute("data-state", "suggested")
    page.get_by_role("radio", name="Blues").click()
    expect(choices(page)).to_have_count(2)
    gate.opened.set()
    expect(page.locator('[data-key="Stage"]')).to_have_attribute("data-state", "required")


def test_a_model_with_no_product_says_so(visit, serve):
    page = visit(serve("root feature R { feature A; constraint not A; }"))
    expect(page.get_by_role("alert")).to_contain_text("No product")


def test_a_lost_request_is_sent_again(visit, event):
    page = visit(event)
    page.route("**/api/step", lambda route: route.abort(), times=1)
    click(page, "checkbox", "Band")
    expect(choices(page)).to_have_text(["Band"])


def test_numbers_beyond_a_double_are_exact(visit, serve):
    page = visit(serve(f"root feature R {{ int N in [{2**53 + 1}..{2**53 + 99}]; int Next is N + 2; }}"))
    expect(page.locator("#choices .range")).to_contain_text(f"{2**53 + 1:,}")
    enter(page, "N: Value", str(2**53 + 3))
    expect(page.locator(".total .value")).to_have_text(f"{2**53 + 5:,}")


def test_a_huge_model_is_built_lazily_and_its_product_fits_a_link(visit, serve, shared_models):
    page = visit(serve(shared_models / "public" / "automotive02.uvl"))
    click(page, "button", "Choose the rest for me")
    assert "#z=" in page.url
    page.reload()
    expect(page.locator("#status")).to_have_text("Your product is complete.")
    page.get_by_role("searchbox").fill("F_")
    expect(page.locator("#results h2")).to_contain_text("matches")
    assert page.locator("*").count() < 5000
