"""The comparison foresees what the close itself reports when everything happens as expected."""

import pytest

from tests.coverage.books import small
from tests.support import Closed, month_ends, write_book
from tests.what_ifs.books import what_if

QUARTERS = month_ends("2021-03-31", "2022-06-30", 3)
FLOWS = {
    "direct": {"premium": 100, "claims": 70, "acquisition": 9, "investment_component": 5, "risk_adjustment": 3},
    "onerous": {"premium": 100, "claims": 120},
    "treaty": {"premium": 45, "claims": 60},
}


def closed(model):
    """The treaty's underlying group stays under the PAA. Premiums and acquisition costs are paid at the start."""
    projections, actuals = [], []
    for name, flows in FLOWS.items():
        for flow, amount in flows.items():
            if flow in {"premium", "acquisition"}:
                projections.append(f"2021-01-01,{name},{flow},2021-01-01,2021-01-01,{6 * amount},start")
                actuals.append(f"2021-01-01,{name},{flow},{6 * amount}")
            else:
                projections += [f"2021-01-01,{name},{flow},{day.replace(day=1)},{day},{amount},end" for day in QUARTERS]
                actuals += [f"{day},{name},{flow},{amount}" for day in QUARTERS if flow != "risk_adjustment"]
    policy = "financing_adjustment = true" if model == "paa" else 'model = "gma"'
    return small(
        "eligibility_threshold = 1000",
        last=QUARTERS[-2],
        rate=0.06,
        frequency="quarterly",
        rest=f"[portfolios.P]\n{policy}\nnon_performance = 0.02\n[portfolios.U]",
        groups="""
            group_id,portfolio,recognition_date,coverage_end,side,covers
            direct,P,2021-01-01,2022-06-30,, onerous,U,2021-01-01,2022-06-30,,
            treaty,P,2021-01-01,2022-06-30,held,onerous
            """,
        projections=" ".join(projections),
        actuals=" ".join(actuals),
    )


def test_the_base_case_is_what_each_model_goes_on_to_report():
    books = {model: closed(model) for model in ("paa", "gma")}
    for group in ("direct", "treaty"):
        foreseen = books["paa"].table("paa_comparisons", group_id=group, scenario="base")
        for model, book in books.items():
            reported = book.table("balances", group_id=group)["lrc"].to_list()
            assert foreseen[model].to_list() == pytest.approx([*reported, 0], abs=1e-6)


def test_a_shock_is_the_what_if_of_that_size_from_that_date(tmp_path, monkeypatch):
    monkeypatch.setattr(
        "tests.coverage.books.close", lambda text, last, **rows: Closed(write_book(tmp_path, text, **rows), last)
    )
    day, foreseen = QUARTERS[1], closed("paa").table("paa_comparisons", group_id="direct")
    closed("gma")
    more = "reestimate = true\nscale.projections = { claims = 1.1, risk_adjustment = 1.1 }"
    for scenario, shock in {"claims_up": more, "rates_down": "rate_shift = -0.01"}.items():
        varied = Closed(what_if(tmp_path, f"[what_if]\nfrom = {day}\n{shock}"), day)
        reported = varied.total("balances", "lrc", group_id="direct", valuation_date=day)
        assert foreseen.filter(scenario=scenario, reporting_date=day)["gma"].item() == pytest.approx(reported)
