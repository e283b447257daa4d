"""The asset for insurance acquisition cash flows."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.expenses.books import ACTUALS, FUTURE, GROUPS, LEDGER, PROJECTIONS, approx, book, csv, lines, refusal, steps

RENEWALS = "valuation_date,group_id,renewal_group,share,net_inflow\n"


def cohorts(*years):
    return csv(GROUPS, *(f"G{year},auto,20{year}-01-01,20{year}-12-31" for year in years))


def expected(on, **inflows):
    return [f"{on},{group},auto,20{group[1:]}-01-01,{inflow}" for group, inflow in inflows.items()]


def asset(closed, day, column="closing"):
    return dict(
        closed.table("acquisition_asset", valuation_date=day)
        .select("group_id", column)
        .group_by("group_id")
        .sum()
        .rows()
    )


def test_both_recoverability_tests_and_a_reversal():
    """A commission of 400 leaves 100, 60 and 40 to three years of renewals."""
    closed = book(
        "2022-12-31",
        groups=cohorts(21, 22),
        actuals=csv(
            ACTUALS, "2021-01-01,G21,premium,1000", "2021-01-01,G21,acquisition,400", "2022-01-01,G22,premium,1000"
        ),
        future_groups=csv(
            FUTURE, *expected("2021-01-01", G22=150, G23=20, G24=30), *expected("2022-12-31", G23=55, G24=50)
        ),
        renewals=csv(
            RENEWALS,
            *(f"2021-01-01,G21,{row}" for row in ("G22,25%,70", "G23,15%,10", "G24,10%,20")),
            *(f"2022-12-31,G21,{row}" for row in ("G23,15%,55", "G24,10%,45")),
        ),
    )
    # Whole groups: 60 − 20 and 40 − 30. Renewals alone: 200 − 100, less those 50, spread on shortfalls of 30, 10, 10.
    assert asset(closed, "2021-12-31", "group_impairment") == approx({"G22": 0, "G23": 40, "G24": 10})
    assert asset(closed, "2021-12-31", "renewal_impairment") == approx({"G22": 30, "G23": 10, "G24": 10})
    assert closed.total("balances", "acquisition_asset", valuation_date="2021-12-31") == approx(-100)
    assert asset(closed, "2021-12-31", "expected_year") == {"G22": 1, "G23": 2, "G24": 3}
    assert lines(closed)["insurance_service_expense"] == approx(-200 - 100)
    # G22 takes 100 − 30. Only 60 − 55 of the other 70 is still impaired.
    assert asset(closed, "2022-12-31") == approx({"G22": 0, "G23": 55, "G24": 40})
    assert steps(closed, "acquisition_asset") == approx(
        {
            "acquisition_paid": -200,
            "acquisition_impaired": 100,
            "acquisition_impairment_reversed": -65,
            "acquisition_derecognised": 70,
        }
    )
    assert steps(closed, "lrc_unearned", group_id="G22") == approx(
        {
            "premiums_received": 1000,
            "premium_earned": -1000,
            "acquisition_derecognised": -70,
            "acquisition_amortisation": 70,
        }
    )
    assert closed.total("movements", step="acquisition_paid") == approx(-400)


def test_the_general_model_takes_each_share_into_its_own_csm():
    estimates = [
        f"20{year}-01-01,G{year},{flow},20{year}-01-01,20{year}-12-31,{amount},start"
        for year, flow, amount in [
            (21, "premium", 1000),
            (21, "acquisition", 400),
            (22, "premium", 1000),
            (22, "acquisition", 50),
        ]
    ]
    closed = book(
        "2022-12-31",
        defaults='model = "gma"',
        rate=0.05,
        groups=cohorts(21, 22),
        projections=csv(PROJECTIONS, *estimates),
        actuals=csv(ACTUALS, "2021-01-01,G21,premium,1000", "2022-01-01,G22,premium,1000"),
        expenses=csv(LEDGER, "2021-01-01,Sales,,400,,G21", "2022-01-01,Sales,,50,,G22"),
        future_groups=csv(FUTURE, *expected("2021-01-01", G22=900)),
        renewals=csv(RENEWALS, "2021-01-01,G21,G22,25%,900"),
    )
    assert closed.total("gma_workings", "new_csm", group_id="G21") == approx(1000 - 300)
    assert closed.total("gma_workings", "new_csm", group_id="G22") == approx(1000 - 50 - 100)
    assert closed.table("gma_workings")["cash_variance"].abs().sum() == approx(0)


def test_revised_shares_move_only_what_is_not_yet_recognised():
    closed = book(
        "2022-12-31",
        groups=cohorts(21, 22),
        actuals=csv(ACTUALS, "2021-01-01,G21,acquisition,400"),
        future_groups=csv(FUTURE, *expected("2021-01-01", G22=999, G23=999), *expected("2022-12-31", G24=999)),
        renewals=csv(
            RENEWALS,
            *(f"2021-01-01,G21,{row},999" for row in ("G22,25%", "G23,25%")),
            *(f"2022-12-31,G21,{row},999" for row in ("G23,15%", "G24,5%")),
        ),
    )
    assert asset(closed, "2022-12-31", "derecognised") == approx({"G22": 100, "G23": 0, "G24": 0})
    assert asset(closed, "2022-12-31") == approx({"G22": 0, "G23": 75, "G24": 25})
    assert closed.total("movements", step="acquisition_reallocated") == approx(0)


@pytest.mark.parametrize("basis", ["year_to_date", "period"])
def test_an_open_cohort_takes_the_asset_as_its_contracts_join(basis):
    shares = {"2020-12-01": "", "2021-01-01": "75%", "2021-06-30": "40%", "2021-09-30": "0"}
    closed = book(
        frequency="quarterly",
        calendar=f'basis = "{basis}"',
        groups=cohorts(21),
        actuals=csv(ACTUALS, "2020-12-01,G21,acquisition,100", "2021-01-01,G21,premium,1000"),
        future_groups=csv(FUTURE, *(f"{day},G21,auto,2021-12-31,999,{share}" for day, share in shares.items())),
    )
    assert closed.table("balances")["acquisition_asset"].to_list() == approx([-100, -75, -40, 0, 0])
    assert lines(closed)["insurance_service_expense"] == approx(-100)


def test_paragraph_59a_leaves_no_asset():
    closed = book(
        "2022-12-31",
        defaults="expense_acquisition = true",
        groups=cohorts(22),
        actuals=csv(ACTUALS, "2021-11-01,G22,acquisition,30", "2022-01-01,G22,premium,100"),
        future_groups=csv(FUTURE, *expected("2021-11-01", G22="")),
    )
    assert closed.total("balances", "acquisition_asset") == 0
    assert [lines(closed, f"{year}-12-31")["insurance_service_expense"] for year in (2021, 2022)] == approx([-30, 0])


def test_cash_for_a_group_that_is_not_named_is_warned_of_and_counted_at_recognition():
    closed = book(
        "2022-12-31",
        groups=cohorts(22),
        actuals=csv(ACTUALS, "2021-11-01,G22,acquisition,30", "2022-01-01,G22,premium,100"),
    )
    assert "G22 has 30.00" in closed.warnings()["group_is_named"]
    assert lines(closed, "2022-12-31")["insurance_service_expense"] == approx(-30)


def test_cash_for_a_group_that_is_not_named_is_refused_where_it_could_be_an_expense():
    message = refusal(
        defaults="expense_acquisition = true", groups=cohorts(22), actuals=csv(ACTUALS, "2021-11-01,G22,acquisition,30")
    )
    assert "actuals.csv, row 2, column group_id: G22 is not yet recognised" in message


def test_a_treaty_keeps_a_commission_that_came_before_it():
    closed = book(
        groups=csv(GROUPS, "R,treaty,2021-04-01,2021-12-31,held"),
        actuals=csv(ACTUALS, "2020-12-15,R,acquisition,30", "2021-04-01,R,premium,100"),
    )
    assert lines(closed)["reinsurance_result"] == approx(30 - 100)
    assert closed.table("acquisition_asset").is_empty()


def test_an_early_payment_that_is_projected_too_is_recognised_net_of_renewals_and_impairment():
    closed = book(
        "2022-12-31",
        defaults='model = "gma"',
        groups=cohorts(22),
        actuals=csv(ACTUALS, "2021-11-01,G22,acquisition,400", "2022-01-01,G22,premium,1000"),
        projections=csv(
            PROJECTIONS,
            "2022-01-01,G22,premium,2022-01-01,2022-12-31,1000,start",
            "2022-01-01,G22,acquisition,2022-01-01,2022-12-31,400,start",
        ),
        future_groups=csv(FUTURE, *expected("2021-11-01", G22=260, G23=999)),
        renewals=csv(RENEWALS, "2021-11-01,G22,G23,25%,999"),
    )
    # 100 goes to renewals, and 40 of the other 300 is impaired.
    assert closed.table("gma_workings").select("new_csm", "cash_variance").rows() == [approx((1000 - 260, 0))]


def test_renewals_with_a_net_outflow_leave_no_group_a_negative_asset():
    closed = book(
        groups=cohorts(21),
        actuals=csv(ACTUALS, "2021-01-01,G21,acquisition,400"),
        future_groups=csv(FUTURE, *expected("2021-01-01", G22=999, G23=999)),
        renewals=csv(RENEWALS, "2021-01-01,G21,G22,25%,150", "2021-01-01,G21,G23,25%,-100"),
    )
    assert asset(closed, "2021-12-31") == approx({"G22": 150 - 100, "G23": 0})


def test_an_untested_or_overdue_asset_is_warned_of_and_keeps_its_impairment():
    closed = book(
        "2022-12-31",
        expenses=csv(LEDGER, "2021-11-01,Sales,,30,,G22"),
        future_groups=csv(FUTURE, *expected("2021-11-01", G22=10), *expected("2022-06-30", G22="")),
    )
    assert asset(closed, "2022-12-31") == approx({"G22": 10})
    assert "G22 has no net_inflow" in closed.warnings()["recoverability_tested"]
    assert "G22 was expected on 2022-01-01" in closed.warnings()["still_expected"]


@pytest.mark.parametrize(
    ("rows", "future", "words"),
    [
        (["G21,G29,0.1"], "G22,auto", "column renewal_group: 'G29' is not a recognised group"),
        (["G21,G22,0.6", "G21,G23,0.6"], "G22,auto", "the shares of G21 sum to 1.2"),
        (["G21,G21,0.1"], "G22,auto", "G21 is not another group of auto"),
        (["G21,G22,0.1"], "G22,home", "G22 is not another group of auto"),
        (["G21,G22,0.1"], "G21,home", "Make future_groups and groups agree"),
    ],
)
def test_bad_renewals_are_refused(rows, future, words):
    renewals = csv(RENEWALS, *(f"2021-01-01,{row}" for row in rows))
    assert words in refusal(
        groups=cohorts(21),
        renewals=renewals,
        future_groups=csv(FUTURE, f"2021-01-01,{future},2022-01-01", "2021-01-01,G23,auto,2023-01-01"),
    )


PAYMENTS = st.tuples(st.integers(1, 12), st.sampled_from(["G21", "G22"]), st.integers(1, 500), st.booleans())


@settings(max_examples=6, deadline=None, derandomize=True)
@given(
    st.lists(PAYMENTS, min_size=2, max_size=5),
    st.sampled_from(["gma", "paa"]),
    st.floats(0.05, 0.9),
    st.sampled_from([40, 10**6]),
)
def test_over_its_life_acquisition_amortisation_equals_acquisition_cash(payments, model, share, inflow):
    rows = {
        route: [(f"2021-{m:02}-10", group, amount) for m, group, amount, by in payments if by == route]
        for route in (True, False)
    }
    closed = book(
        "2022-12-31",
        defaults=f'model = "{model}"\ncombine_expense_sources = true',
        rate=0.03,
        groups=csv(GROUPS, "G21,auto,2021-04-01,2021-12-31", "G22,auto,2022-02-16,2022-06-30"),
        projections=csv(
            PROJECTIONS, *(f"2021-01-01,{group},premium,2021-12-01,2021-12-31,5000,end" for group in ("G21", "G22"))
        ),
        actuals=csv(
            ACTUALS,
            "2021-12-31,G21,premium,5000",
            "2021-12-31,G22,premium,5000",
            *("{},{},acquisition,{}".format(*row) for row in rows[True]),
        ),
        expenses=csv(LEDGER, *(f"{day},Sales,,{amount},,{group}" for day, group, amount in rows[False])),
        future_groups=csv(FUTURE, "2021-01-01,G21,auto,2021-04-01,999999", f"2021-01-01,G22,auto,2022-02-16,{inflow}"),
        renewals=csv(RENEWALS, f"2021-01-01,G21,G22,{share},{inflow}"),
    )
    paid = {name: sum(amount for _, group, amount, _ in payments if group == name) for name in ("G21", "G22")}
    for group, cash in {"G21": paid["G21"] * (1 - share), "G22": paid["G22"] + paid["G21"] * share}.items():
        amortised, impaired = (
            closed.total("movements", step=f"acquisition_{step}", group_id=group)
            for step in ("amortisation", "impaired")
        )
        assert closed.total("movements", step="acquisition_paid", group_id=group) == approx(-cash)
        assert amortised + impaired == approx(cash)
        assert impaired == 0 or (group, inflow) == ("G22", 40)
    assert closed.total("balances", "carrying_amount", valuation_date="2022-12-31") == approx(0)
