"""A participating book that cannot be measured is stopped, and a doubtful one is flagged."""

import pytest

from ifrs17_pipeline.engine.stage import CheckError
from ifrs17_pipeline.problems import InputError
from tests.participating.books import (
    START,
    cash,
    closed,
    endowment,
    group,
    maturity_guarantee,
    pool,
    projected,
    shared,
    terms,
    year_end,
)

FLOWS = endowment()["shared_projections"]
ACCOUNT = {"valuation_date": year_end(1), "group_id": "G", "account": "deposits"}
ACCOUNT |= {"balance": 5.0, "net_additions": 5.0, "run_off": 0.1}
UNSHARED = dict.fromkeys(["shared_projections", "dividend_classes", "underlying_items"], ())
OTHER_GROUP = {"groups": [group(3), group(3, "H") | {"portfolio": "other"}]}


def refusal(message, options=None, **inputs):
    return pytest.param(inputs, options or {}, message, id=message)


@pytest.mark.parametrize(
    ("inputs", "options", "message"),
    [
        refusal("groups.csv, row 2.*G is under the variable fee approach, but has no shared", **UNSHARED),
        refusal("cannot use the variable fee approach", groups=[group(3) | {"side": "held"}], **UNSHARED),
        refusal("C has no underlying items at 2021-12-31", underlying_items=[]),
        refusal("C has no underlying items at 2022-12-31", {"last": year_end(2)}, underlying_items=[pool(1, 1000, 50)]),
        refusal("has no terms dated on or before 2021-01-01", dividend_classes=[terms(valuation_date="2021-03-31")]),
        refusal(
            "no estimate of its shared", shared_projections=[row | {"valuation_date": "2021-03-31"} for row in FLOWS]
        ),
        refusal(
            "in force at transition.*never assumed",
            groups=[group(3, first_year=0)],
            shared_projections=FLOWS[1:],
            underlying_items=[pool(0, 1000, 0)],
            options={"last": START},
        ),
        refusal("recognised on the transition date", groups=[group(3) | {"recognition_date": START}]),
        refusal("only issued groups under vfa or gma", {"model": "paa"}),
        refusal("and in another", shared_projections=[*FLOWS, shared("expense", 1, 1, dividend_class="D")]),
        refusal("another portfolio", shared_projections=[*FLOWS, shared("premium", 1, 1, group="H")], **OTHER_GROUP),
        refusal("column minimum: a maturity", shared_projections=[*FLOWS[:-1], shared("maturity", 3, 1000, minimum=9)]),
        refusal("is negative", shared_projections=[*FLOWS, shared("dividend", 1, -1, "mid")]),
        refusal("before it starts", shared_projections=[*FLOWS, shared("expense", 1, 1, period_end=START)]),
        refusal("before it starts", projections=[projected("claims", 1, 1, period_end=START)]),
        refusal("pays no dividends", dividend_classes=[terms("unit_linked")]),
        refusal(
            "no dividends to smooth",
            dividend_classes=[terms("unit_linked", smoothing_years=2)],
            shared_projections=[FLOWS[0], FLOWS[-1]],
        ),
        refusal("both kinds", dividend_classes=[terms(), terms("unit_linked", valuation_date=year_end(1))]),
        refusal("closed block.*has a fee", dividend_classes=[terms(block="closed", fee_rate=0.01)]),
        refusal(
            "closed block, but a group joins it on 2021-06-01",
            dividend_classes=[terms(block="closed")],
            groups=[group(3), group(3, "H") | {"recognition_date": "2021-06-01"}],
            shared_projections=[*FLOWS, shared("premium", 1, 1, group="H")],
        ),
        refusal("would miss", {"policy": 'guarantee_method = "unlinked"'}, **maturity_guarantee(100)),
        refusal("no guarantee_price", {"policy": 'guarantee_method = "price"'}),
        refusal("dividend_taper_years has no effect", {"policy": "dividend_taper_years = 3"}),
        refusal("already finance expense", {"model": "gma"}, dividend_classes=[terms(fee_hedged=1.0)]),
        refusal("underlying_items.csv, row 2, column book_income", {"policy": "oci = true"}),
        refusal("has no book yield", {"policy": "oci = true\nholds_underlying_items = false"}),
        refusal("already follows", underlying_items=[pool(1, 1000, 50, entity_assets=1, stabilisation_reserve=1)]),
        refusal("exceed the pool", underlying_items=[pool(1, 1000, 50, entity_assets=1001)]),
        refusal("allow no recoupment", underlying_items=[pool(1, 1000, 50, unrecouped=1)]),
        refusal("not a recognised group under the variable fee", {"model": "gma"}, policy_accounts=[ACCOUNT]),
        refusal("none at 2022-12-31", {"last": year_end(2)}, policy_accounts=[ACCOUNT]),
        refusal("no spread applies", policy_accounts=[ACCOUNT | {"fixed_rate": 0.02, "spread": 0.01}]),
    ],
)
def test_bad_input_is_refused(inputs, options, message):
    with pytest.raises(InputError, match=f"(?s){message}"):
        closed(endowment() | inputs, **{"last": year_end(1)} | options)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"actuals": endowment()["actuals"][:1]}, "pool_reconciles.*a gap of -50.00"),
        ({"dividend_classes": [terms(identified_pool=False)]}, r"B101\(a\) fails: there is no clearly identified"),
        ({"dividend_classes": [terms(enforceable=False)]}, r"B101\(a\) fails: the link to the pool is not"),
        (endowment(fee=0.03, guaranteed=0), r"B101\(b\) fails: policyholders expect 40.0%"),
        ({"projections": [projected("coverage_units", 2, -1)]}, "G has negative coverage units"),
    ],
)
def test_a_blocking_check_blames_the_input(inputs, message):
    with pytest.raises(CheckError, match=message) as stopped:
        closed(endowment() | inputs, last=year_end(1))
    assert stopped.value.blames_input


@pytest.mark.parametrize(
    ("inputs", "check", "message"),
    [
        ({"underlying_items": [pool(1, 1000, 50), pool(1, 9, 0, dividend_class="D")]}, "classes_used", "D has"),
        ({"underlying_items": [pool(1, 950, 0)]}, "guarantees_paid", "C was expected to pay 20.00"),
        ({"underlying_items": [pool(1, 1500, 550)]}, "fits_the_fund", "500.00 from what its estimate needs"),
        ({"shared_projections": FLOWS[:-1]}, "fits_the_fund", "differ from its premiums by -863.84"),
    ],
)
def test_a_doubtful_book_is_flagged(inputs, check, message):
    assert message in closed(endowment() | inputs, last=year_end(1)).warnings()[check]


def test_the_variable_fee_approach_has_the_warnings_of_the_other_models():
    inputs = endowment()
    inputs["actuals"].append(cash("2020-12-20", "claims", 1))
    inputs["projections"] = [
        *(projected("coverage_units", year, 1, dated="2021-02-01") for year in (1, 2, 3)),
        projected("claims", 2, 21, dated=year_end(1)),
    ]
    inputs["claims"] = f"valuation_date,segment,accident_year,paid,unpaid,group_id\n{year_end(1)},par,2021,1,0,G"
    policy = 'premium_variance = "current_service"\nexpense_acquisition = true'
    warnings = closed(inputs, policy=policy, last=year_end(1)).warnings("variable_fee_approach")
    for check, message in {
        "has_estimate": "G has none of its unshared cash flows dated by its recognition",
        "has_coverage_units": "G has none in its latest estimate",
        "cash_after_recognition": "G has claims of 1.00 on 2020-12-20",
        "one_claims_route": "G",
        "choices_apply": "expense_acquisition has no effect; par is under the VFA, so premium_variance has no effect",
    }.items():
        assert message in warnings[check]
