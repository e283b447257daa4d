"""The appointed actuary's comparison, on one payment whose values can be written down."""

import base64
import re
from xml.etree import ElementTree

import polars as pl
import pytest

from ifrs17_pipeline.assets.curves.building import curves, illiquidity_premiums, reference_curves
from tests.curves.books import DAY, closed, flat, quotes, spreads
from tests.support import close, settings_text

CLAIMS = [{"valuation_date": DAY, "segment": "injury", "accident_year": 2020, "paid": 0, "unpaid": 1000}]
PAID_IN_50_YEARS = "segment,age_months,cumulative_paid\ninjury,600,0\ninjury,612,1"
ON_OWN = '[portfolios.injury]\nlic_curve = "own"\ntiming = "end"\n[curves.own]\nconstant = 0.01\n'


def injury(rest, market=None):
    return closed(market or flat(0.03) + spreads(), rest, claims=CLAIMS, patterns=PAID_IN_50_YEARS)


def scenarios(book, **where):
    return dict(book.table("discount_sensitivities", **where).select("scenario", "present_value").rows())


def test_each_scenario_discounts_at_its_own_rate():
    book = injury(ON_OWN + "[curve_sensitivities]\nshifts_bp = [50, 100]")
    # Year 50 is halfway from the last observable term to the ultimate one.
    entity, reference = (0.04 + 0.0365) / 2, (0.03 + 0.7 * 0.015 + 0.005 + 0.0515) / 2
    rates = {"entity": entity, "flat_after_30_years": 0.04, "reference": reference}
    rates |= {"reference_long_term": (0.04 + 0.0515) / 2, "up_50bp": entity + 0.005, "down_50bp": entity - 0.005}
    rates |= {"up_100bp": entity + 0.01, "down_100bp": entity - 0.01}
    assert scenarios(book) == pytest.approx({name: 1000 * (1 + rate) ** -50 for name, rate in rates.items()})
    row = book.table("curve_comparison").row(0, named=True)
    assert [row["equivalent_rate"], row["reference_equivalent_rate"]] == pytest.approx([entity, reference])
    assert [row["duration_years"], row["beyond_30_years"]] == pytest.approx([50, 1000])
    assert book.total("discount_sensitivities", "change", scenario="flat_after_30_years") == pytest.approx(
        1000 * (1.04**-50 - (1 + entity) ** -50)
    )
    assert "reference_floor" not in book.warnings()


def test_an_ultimate_rate_above_the_reference_fails_the_papers_test():
    assert "reference_floor" in injury(ON_OWN + "ultimate_premium = 0.02").warnings()
    assert "reference_floor" in injury(ON_OWN + "ultimate_premium = 0.01\nilliquid_share = 0").warnings()


def test_changing_a_built_in_curve_moves_the_benchmark_only_through_a_dated_set():
    uses = '[portfolios.injury]\nlic_curve = "illiquid"\n'
    assert "reference_floor" in injury(uses + "[curves.illiquid]\nultimate_premium = 0.02").warnings()
    dated = "[[curves.illiquid.changes]]\neffective = 2020-10-15\nultimate_premium = 0.02"
    assert "reference_floor" not in injury(uses + dated).warnings()


def test_a_blend_is_compared_with_the_same_blend_of_reference_curves():
    blend = ON_OWN.replace("constant = 0.01", "blend = { liquid = 0.4, illiquid = 0.6 }")
    row = injury(blend).table("curve_comparison").row(0, named=True)
    assert [row["illiquid_share"], row["reference_value"]] == pytest.approx([0.6, row["entity_value"]])


def test_a_reference_that_does_not_apply_is_absent_and_not_zero():
    assert injury(ON_OWN, flat(0.03)).table("curve_comparison")["reference_value"].to_list() == [None]
    settings = settings_text(rest=ON_OWN).replace("[entity]", '[entity]\ncurrency = "EUR"')
    book = close(settings, market=flat(0.03) + spreads(), claims=CLAIMS, patterns=PAID_IN_50_YEARS)
    assert set(scenarios(book)) == {"entity", "up_50bp", "down_50bp", "flat_after_30_years"}


def test_remaining_coverage_is_valued_by_side_and_ties_to_the_balances():
    groups = """
        group_id,portfolio,recognition_date,coverage_end,side
        sold,life,2021-01-01,2023-12-31,issued
        ceded,life,2021-01-01,2023-12-31,held
    """
    projections = "valuation_date,group_id,flow,period_start,period_end,amount,timing\n" + "".join(
        f"{DAY},{group},claims,{year}-01-01,{year}-12-31,{amount},end\n"
        for group, amount in (("sold", 100), ("ceded", 40))
        for year in (2021, 2022, 2023)
    )
    market = flat(0.03) + quotes({1: 0.02, 2: 0.04}, day="2021-12-31")
    rest = '[portfolios.life]\nmodel = "gma"'
    book = closed(market, rest, last="2021-12-31", groups=groups, projections=projections)
    value, rows = 1 / 1.02 + 1 / 1.04**2, book.table("curve_comparison", valuation_date="2021-12-31")
    assert dict(rows.select("side", "entity_value").rows()) == pytest.approx(
        {"issued": 100 * value, "held": -40 * value}
    )
    assert rows["entity_value"].sum() == pytest.approx(book.total("balances", "lrc_pv", valuation_date="2021-12-31"))
    # The root of v + v² = value.
    assert rows["equivalent_rate"].to_list() == pytest.approx([2 / ((1 + 4 * value) ** 0.5 - 1) - 1] * 2)


@pytest.mark.parametrize("stage", [reference_curves, illiquidity_premiums, curves])
def test_each_curve_asset_has_a_small_plot_in_which_names_stay_text(stage):
    book = closed(flat(0.03) + spreads(), '[curves."<b>&"]\nconstant = 0.01')
    markdown = stage.preview(book.table(stage.name))
    image = base64.b64decode(re.search(r"base64,([^)]+)", markdown)[1])
    shapes = ElementTree.fromstring(image)
    assert [shape.tag.rpartition("}")[2] for shape in shapes].count("polyline") == 4
    assert "<b>&" in [shape.text for shape in shapes]
    assert len(image) < 4000
    assert "data:" not in stage.preview(book.table(stage.name).filter(pl.lit(False)))
