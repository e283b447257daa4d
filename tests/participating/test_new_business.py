"""Contracts that join a group under the variable fee approach. Rates and assumed returns are nil."""

from functools import partial

import pytest

from ifrs17_pipeline.problems import InputError
from tests.participating.books import cash, closed, group, pool, projected, shared
from tests.participating.test_locked import KEPT, QUARTERS, by_quarter, corrected, savings

approx = partial(pytest.approx, abs=1e-8)
ISSUED = "2021-04-01"
FEES = 500 * (1 - KEPT**3)
"""On a premium of 500 for the last three quarters."""


def joining(row, issued=ISSUED):
    return {name: value for name, value in row.items() if name != "valuation_date"} | {
        "issue_date": issued,
        "period_start": issued,
    }


def cohort(issued=ISSUED, minimum=0, gain=0, **terms):
    """The batch also has a rider, with a premium of 3 that stays out of the pool and a claim of 1."""
    inputs, fund = savings(**terms), 1000 * KEPT + 500 + gain
    rider = [projected("premium", 1, 3, "start"), projected("claims", 1, 1), projected("coverage_units", 1, 3)]
    batch = [shared("premium", 1, 500, "start"), shared("maturity", 1, 500 * KEPT**3, minimum=minimum)]
    inputs["underlying_items"][1:] = [
        pool(1, fund * KEPT, gain, fund * (1 - KEPT) + 3, valuation_date=QUARTERS[1]),
        pool(1, fund * KEPT**2, 0, fund * (KEPT - KEPT**2), valuation_date=QUARTERS[2]),
    ]
    inputs["actuals"].append(cash(issued, "premium", 503))
    return inputs | {
        "new_business": [joining(row, issued) for row in rider],
        "shared_new_business": [joining(row, issued) for row in batch],
    }


def quarterly(inputs, basis="period", **options):
    calendar = {"frequency": "quarterly", "calendar": f'basis = "{basis}"'}
    return closed(inputs, 0, "substantial_share = 0.0", last=QUARTERS[-1], **calendar, **options)


@pytest.mark.parametrize("basis", ["period", "year_to_date"])
def test_a_batch_is_new_business_and_no_change_of_estimate(tmp_path, basis):
    book = corrected(tmp_path, savings(), cohort(), basis)
    assert by_quarter(book, "movements", step="new_contracts", component="csm") == approx([10, FEES + 2, 0])
    assert by_quarter(book, "movements", step="changes_adjusting_csm", component="csm") == approx([0, 0, 0])
    csm = (7.5 + FEES + 2) * 4 / 6 if basis == "period" else (10 + FEES + 2) * 4 / 7
    assert by_quarter(book, "balances", "csm") == approx([7.5, csm, csm / 2])
    assert by_quarter(book, "balances", "lrc_pv")[1] == approx(990 + 500 * KEPT**3 + 1)
    assert by_quarter(book, "new_contracts", line="new_premiums") == approx([-1000, -503, 0])


def test_an_estimate_from_the_day_of_issue_replaces_the_batch_without_counting_it_twice():
    inputs = cohort()
    inputs["shared_projections"] += [
        shared("premium", 1, 500, "start", dated=ISSUED, period_start=ISSUED),
        shared("maturity", 1, 990 + 500 * KEPT**3, dated=ISSUED),
    ]
    book = quarterly(inputs)
    assert by_quarter(book, "movements", step="new_contracts", component="csm") == approx([10, FEES + 2, 0])
    assert by_quarter(book, "movements", step="changes_adjusting_csm", component="csm") == approx([0, 0, 0])


def test_a_batch_has_the_figures_of_a_group_of_its_own():
    """With a guarantee in the money, a gain and a hedge. Only the release of the CSM may differ."""
    together = cohort(minimum=1500, gain=2, guarantee_hedged=0.5, fee_hedged=1.0)
    together["shared_projections"][1]["minimum"] = 0.0
    apart = together | {"new_business": [], "shared_new_business": []}
    apart["groups"] = [group(1), group(1, "H") | {"recognition_date": ISSUED}]
    apart["actuals"] = [*together["actuals"][:-1], cash(ISSUED, "premium", 503, "H")]
    for name, batch in [("projections", "new_business"), ("shared_projections", "shared_new_business")]:
        own = [row | {"group_id": "H", "valuation_date": ISSUED} for row in together[batch]]
        apart[name] = together[name] + [{k: v for k, v in row.items() if k != "issue_date"} for row in own]
    books = quarterly(together), quarterly(apart)
    for column in ("new_fees", "new_premiums", "underlying_return", "entity_share_change", "policyholders_share"):
        assert by_quarter(books[0], "vfa_workings", column) == approx(by_quarter(books[1], "vfa_workings", column))
    # Together, the minimum of 1,500 is on both maturities, which come to 1,486.25 before the gain.
    assert by_quarter(books[0], "vfa_workings", "risk_mitigation")[1] == approx(-0.5 * 2 * KEPT**3 - 2 * (1 - KEPT**3))


@pytest.mark.parametrize(
    ("issued", "options", "message"),
    [
        ("2021-01-01", {}, "which is not after its recognition"),
        (ISSUED, {"model": "gma"}, "G is not under the variable fee approach"),
    ],
)
def test_a_batch_that_cannot_join_is_refused(issued, options, message):
    with pytest.raises(InputError, match=f"shared_new_business.csv, row 2, column issue_date: .*{message}"):
        quarterly(cohort(issued), **options)
