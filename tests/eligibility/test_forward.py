"""The comparison foresees what the close itself reports when everything happens as expected."""

import pytest

from tests.coverage.books import small
from tests.support import month_ends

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
