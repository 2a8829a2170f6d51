"""Priced models on the screen: the suggestion, the figures, parts, catalogues and the quote."""

import json
import random
import threading
from decimal import Decimal

from fdc.core.intset import IntSet
from fdc.model.tree import Feature
from tests.tui.support import SHOP, Gate, drive


def header(user):
    return " ".join(user.screen.split("\n")[1].split())


def test_the_header_keeps_the_price_and_says_what_must_be_answered():
    async def scenario(user):
        await user.do()
        assert header(user).endswith("… 210.50 EUR (estimate)")
        assert user.row("Still to be") == "! Still to be answered: Width of the top"
        assert user.row("100 cm").startswith("! Width of the top 100 cm, 110 cm +10.00")
        assert user.row("Wood") == "Wood ~Solid oak, Pine -60.50"
        assert user.row("Fixed") == "(~) Fixed no: +180.00 EUR"
        assert user.row("Lamp") == "[ ] Lamp +199.90 EUR"
        await user.do("c")
        assert "Width of the top must be answered first" in user.screen and user.space.item.key == "Width"
        await user.do("190", "enter")
        assert header(user).endswith("300.50 EUR") and "Still to be" not in user.screen
        assert user.row("Note") == "Note: Wide desks come on a pallet."

    drive(scenario, SHOP)


def test_choosing_an_option_moves_the_price_by_its_figure():
    chance = random.Random(3)

    async def scenario(user):
        pricing, model = user.space.pricing, user.session.model
        await user.do()
        for _ in range(14):
            offered = [
                (item, raw)
                for item in model.items
                for raw in range(len(item.members) or 2)
                if not item.numeric and item not in user.space.outline.absent and pricing.figure(item, raw)
            ]
            item, raw = chance.choice(offered)
            expected = Decimal(pricing.suggestion.price) + Decimal(pricing.figure(item, raw))
            user.space.outline.reveal(item)
            await user.do(*(["enter", "g", "j" * raw, "enter"] if item.members else ["ny"[raw]]))
            assert user.space.dialog is None and f" {expected} EUR" in header(user)
            assert not isinstance(item, Feature) or user.space.state.possible[item.index].only == raw

    drive(scenario, SHOP)


def test_a_rival_is_replaced_with_the_decisions_below_it_and_its_attributes_go():
    async def scenario(user):
        await user.do(":Presets = 3", "enter")
        assert user.row("Presets 3").startswith("*") and "Alarm" in user.screen
        await user.do(":Motor", "enter")
        await user.go("Fixed")
        await user.do("y")
        assert user.session.decisions == ["Legs.Fixed"]
        assert "Presets  " not in user.screen and "Alarm" not in user.screen
        await user.type("/", "alarm")
        assert "Nothing matches" in user.screen
        await user.do("escape", ":Presets <= 2", "enter")
        assert user.space.item.key == "Legs.Motor"

    drive(scenario, SHOP, size=(100, 30))


def test_the_value_that_means_absent_is_never_shown():
    async def scenario(user):
        await user.do()
        assert user.row("ƒ N") == "ƒ N 5..6"
        await user.go("Count")
        assert user.row("Count") == "Count 2..3"
        await user.do("enter")
        assert "Valid: 2..3 " in user.screen and user.space.dialog.count() == 2

    drive(scenario, "root part R { feature A : optional { int Count in [2..3]; int N is Count + 3; } }")


def test_pricing_gives_way_to_keys_and_old_figures_are_never_shown():
    def prepare(session):
        real = session.suggest

        def suggest(*, changes=False, timeout, **options):
            def hold(stop):
                held.append(stop)
                while changes and not free.wait(0.005):
                    stop.check()

            session._ask(hold, timeout)
            return real(changes=changes, timeout=timeout, **options)

        session.suggest = suggest

    free, held = threading.Event(), []

    async def scenario(user):
        await user.see("210.50 EUR")
        await user.until(lambda: len(held) > 1)
        assert "pricing" in user.screen and user.row("Lamp") == "[ ] Lamp"
        await user.type(":Motor", "enter")
        await user.see("390.50 EUR")
        assert held[1].cancelled
        free.set()
        await user.do()
        assert user.row("] Lamp") == "[ ] Lamp +19.90 EUR"
        free.clear()
        await user.type("u")
        await user.see("210.50 EUR")
        assert "19.90" not in user.screen

    drive(scenario, SHOP, prepare=prepare)


def test_a_ready_state_is_shown_without_the_insides_of_the_price():
    def only_ready(engine, limits, progress, stop):
        progress.settle([(0, IntSet.single(1)), (1, IntSet.between(1, 9000))])
        progress.found([(2, IntSet.single(7))])

    async def scenario(user):
        await user.see("Total from 7")
        assert "still open" in user.screen and " computed" not in user.screen and user.session.state.running
        await user.type("G", "enter")
        assert "Valid: from 7; not every value is checked" in user.screen
        await user.type("escape", "e")
        assert "not finished" in user.screen

    model = "root feature R { int N in [1..9000]; int Total is 7 * N; }"
    drive(scenario, model, prepare=Gate("domains", only_ready))


def test_an_over_budget_reason_is_short_and_the_formulas_unfold():
    async def scenario(user):
        await user.do(":Total <= 300", "enter")
        await user.go("Lamp")
        await user.do("y")
        assert "Total would be at least 349.90 EUR" in user.screen and "sum(" not in user.screen
        await user.do("f")
        assert "sum(" in user.screen

    drive(scenario, SHOP, size=(80, 40))


def test_a_reason_shows_the_rows_of_the_spreadsheet_that_matter(tmp_path):
    (tmp_path / "fits.csv").write_text("Size,Paint\nS,Red\nL,Blue\n")
    (tmp_path / "more.fdf").write_text('\ntable Fits (Size, Paint) from "fits.csv";')
    (tmp_path / "m.fdf").write_text(
        'root part R { enum Size in {S, L}; enum Paint in {Red, Blue}; include "more.fdf"; }'
    )

    async def scenario(user):
        await user.do(":Size = S", "enter", ":Paint = Blue", "enter")
        assert "(more.fdf:2)" in user.screen and "Blue" in user.row("(fits.csv:3)")

    drive(scenario, tmp_path / "m.fdf")


def test_a_long_catalogue_is_searched(tmp_path):
    rows = "".join(f"Bolt {n},{n}.5,Z-{n:04}\n" for n in range(2000))
    (tmp_path / "bolts.csv").write_text(f"Name,Price,Code\n{rows}")
    (tmp_path / "m.fdf").write_text(
        'catalogue Bolts (@money("EUR") decimal(2) Price, text Code) from "bolts.csv";'
        'root part R { enum Bolt in Bolts; @price @money("EUR") decimal(2) Total is Bolt.Price; }'
    )

    async def scenario(user):
        await user.do("j", "enter", "/", "z-123")
        await user.see("+1231.00")
        assert "10 of 2,000 match" in user.screen
        assert len(user.space.pricing.suggestion.changes["Bolt"]) < 100
        assert user.row("Bolt 1231") == "│ Bolt 1231 +1231.00 EUR Price 1231.50 EUR · Code Z-1231 │"
        await user.do("x", "enter")
        assert "nothing matches" in user.screen
        await user.do("backspace", "down", "enter")
        assert user.session.decisions == ['Bolt = "Bolt 1231"'] and header(user) == "Total 1231.50 EUR"

    drive(scenario, tmp_path / "m.fdf")


def test_a_doubtful_number_gets_its_warning_while_it_is_typed_and_after():
    async def scenario(user):
        await user.do("j", "12.000")
        assert "12.000 was read as 12" in user.screen
        await user.do("enter")
        assert user.space.dialog is None and "12.000 was read as 12" in user.screen

    drive(scenario, "root feature R { int N in [0..20000]; }")


def test_the_quote_is_shown_and_written_once_all_is_answered(tmp_path):
    async def scenario(user):
        await user.do("p")
        assert "Estimate: Desk" in user.screen
        await user.do("enter", "150", "enter", "p")
        assert "Quote: Desk" in user.screen and "Price: 260.50 EUR" in user.screen
        await user.do("enter", str(tmp_path / "q.txt"), "enter")
        assert "cannot write a quote" in user.screen
        await user.do("ctrl+u", str(tmp_path / "q.json"), "enter")

    drive(scenario, SHOP)
    assert json.loads((tmp_path / "q.json").read_text())["price"] == "260.50"
