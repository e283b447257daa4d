"""Dated parameters, blends, and settings that are refused."""

from datetime import date

import pytest

from ifrs17_pipeline.problems import InputError
from ifrs17_pipeline.settings.parsing import parse_settings
from tests.curves.books import by_month, closed, flat, spreads
from tests.support import settings_text


def definitions(rest, day="2020-12-31"):
    return parse_settings(settings_text(rest=rest)).curves_at(date.fromisoformat(day))


def test_a_backfill_uses_the_reference_parameters_of_each_date():
    market = [row for day in ("2025-09-30", "2025-10-31") for row in flat(0.03, day=day) + spreads(day)]
    book = closed(market, transition="2025-09-30", frequency="monthly")
    before, after = (by_month(book, "illiquid", day=day) for day in book.closes)
    assert [before[m] for m in (36, 48, 60)] == pytest.approx([0.035 + 0.7 * 0.015] * 3)
    assert [after[m] for m in (36, 48, 60)] == pytest.approx([0.035 + ratio * 0.015 for ratio in (0.8, 0.75, 0.7)])


def test_dated_sets_apply_in_order_of_date_and_keep_the_other_keys():
    own = """
        [curves.own]
        constant = 0.01
        [[curves.own.changes]]
        effective = 2022-12-31
        ultimate_risk_free_rate = 0.03
        [[curves.own.changes]]
        effective = 2021-06-01
        constant = 0.02
    """
    book = closed([row for year in (2020, 2021, 2022) for row in flat(0.03, day=f"{year}-12-31")], own)
    assert book.table("curves", curve="own", term_months=12)["spot_rate"].to_list() == pytest.approx([0.04, 0.05, 0.05])
    assert book.table("curve_parameters", curve="own")["ultimate_risk_free_rate"].to_list() == [0.0365, 0.0365, 0.03]


def test_a_later_dated_set_does_not_make_earlier_closes_stale():
    own = "[curves.own]\nconstant = 0.01\n"
    later = own + "[[curves.own.changes]]\neffective = 2022-01-01\nconstant = 0.02"
    first, second = (parse_settings(settings_text(rest=rest)) for rest in (own, later))
    assert first.affecting(date(2021, 12, 31)) == second.affecting(date(2021, 12, 31))
    assert first.affecting(date(2022, 1, 31)) != second.affecting(date(2022, 1, 31))


@pytest.mark.parametrize(
    ("components", "premium"),
    [
        ("average_spread = 0.0164, credit_adjustment = 0.0064, additional = 0.005", 0.015),
        ("average_spread = 0.0094, credit_adjustment = 0.0027", 0.007),
    ],
)
def test_cia_221075_ultimate_premiums_from_their_components(components, premium):
    book = closed(flat(0.03), f"[curves.own]\nultimate_premium_components = {{ {components} }}")
    assert by_month(book, "own", "illiquidity_premium")[840] == pytest.approx(premium, abs=1e-12)


def test_an_update_of_the_ultimate_premium_is_capped_at_15_bp():
    update = """
        [[curves.illiquid.changes]]
        effective = 2023-10-15
        ultimate_premium_components = { average_spread = 0.022, credit_adjustment = 0.0065, additional = 0.005 }
    """
    assert definitions(update, "2023-10-31")["illiquid"].ultimate_premium == pytest.approx(0.015 + 0.0015)


def test_a_blend_averages_its_liquidity_classes():
    blend = "[curves.single]\nblend = { liquid = 0.25, illiquid = 0.75 }"
    spot = by_month(closed(flat(0.03) + spreads(), blend), "single")
    assert spot[60] == pytest.approx(0.03 + 0.25 * 0.9 * 0.005 + 0.75 * (0.7 * 0.015 + 0.005))
    assert spot[840] == pytest.approx(0.25 * 0.0435 + 0.75 * 0.0515)
    with pytest.raises(InputError, match=r"single cannot be built.*has no quotes"):
        closed(flat(0.03), blend)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("spreads = { a = 0.5, b = 0.4 }\nratio = 1", "sum to 0.9"),
        ("spreads = { a = 1 }", "no effect while ratio is 0"),
        ("ratio = 0.7", "ratio has no effect"),
        ("market_risk_adjustment = 0.01", "no effect with approach"),
        ('approach = "hybrid"\nspreads = { a = 1 }', "spreads has no effect"),
        ("blend = { liquid = 1 }\nconstant = 0.01", "no effect in a blend"),
        ("blend = { liqiud = 1 }", "Did you mean 'liquid'"),
        ("blend = { own = 1 }", "a blend or no curve"),
        ("smith_wilson_alpha = 0.1", "smith_wilson_alpha has no effect"),
        ('extrapolation = "flat"\nultimate_premium = 0.01', "ultimate_premium has no effect"),
        ("ultimate_term = 20", "must be later"),
        ("ultimate_from_history = true\nultimate_risk_free_rate = 0.04", "both set"),
        ("[[curves.own.changes]]\neffective = 2022-01-01\nlast_observable_term = 80", "from 2022-01-01"),
        ("[[curves.own.changes]]\neffective = 2022-01-01\nconstnt = 0.01", "Did you mean 'constant'"),
        ("[[curves.own.changes]]\neffective = 2022-01-01\n" * 2, "two sets"),
    ],
)
def test_a_definition_that_would_mislead_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        definitions(f"[curves.own]\n{keys}")


def test_a_shift_moves_the_base_and_the_ultimate_rate_and_leaves_the_spread():
    market = flat(0.03) + flat(0.04, index="provincial")
    book = closed(market, "[curves.liquid]\nshift = 0.01\nultimate_shift = 0.002")
    rates = by_month(book, "liquid")
    assert (rates[12], rates[1200]) == pytest.approx((0.03 + 0.01 + 0.9 * 0.01, 0.0365 + 0.002 + 0.007))
