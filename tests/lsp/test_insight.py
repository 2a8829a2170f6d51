"""What is greyed out, and why, against brute force."""

import pytest

from fdc.lsp.insight import insights
from fdc.resolve.inspection import inspect
from tests.oracle import RandomModel, brute_force
from tests.support import pigeons


def last_insight(text, seconds=60):
    inspection = inspect("model.fdf", text)
    *_, last = insights(inspection, seconds)
    return inspection, last


@pytest.mark.parametrize("seed", range(40))
def test_exactly_the_dead_features_and_members_are_greyed(seed):
    inspection, insight = last_insight(RandomModel(seed).text)
    products = brute_force(inspection.model)
    alive = {}
    for span, (kind, declaration, items) in inspection.names.symbols.items():
        if kind in ("feature", "member"):
            raw = 1 if kind == "feature" else items[0].positions[declaration.name]
            alive[span] = any(product[item.index] == raw for product in products for item in items)
    greyed = {each.span for each in insight.greyed if each.span in alive}
    assert greyed == {span for span, lives in alive.items() if products and not lives}
    assert all(each.hint for each in insight.greyed)
    assert any(each.severity == "error" for each in insight.diagnostics) == (not products)


def test_one_hard_feature_does_not_hide_what_is_plainly_dead():
    _, insight = last_insight(f"root feature R {{ {pigeons(14)} constraint not Easy; }}", 3)
    assert [each.span.text for each in insight.greyed] == ["Easy"]


def test_quoted_names_and_parts_get_their_reasons():
    _, insight = last_insight("""root part R { feature "A b" [0..2] {
        enum "if" in {"8 GB", "true"}; constraint "if" != "true";
        decimal(1) D in {0, 0.5, 2}; constraint Least { D > 0 } } }""")
    member, number = insight.greyed
    assert (member.span.text, number.span.text) == ('"true"', "0")
    assert "!=" in member.hint and "Least (line 3)" in number.hint
