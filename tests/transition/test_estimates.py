"""The modified retrospective and fair value approaches, and loaded balances. The usual curve is a flat 5%."""

import pytest

from tests.support import flat_market
from tests.transition.books import TRANSITION, balances, cash, estimate, opened, stated

END = "2023-12-31"
CLAIMS = 100 / 1.05 + 100 / 1.05**2
FULFILMENT = CLAIMS + 20
MODIFIED = {"risk_released": 10, "units_provided": 2}


def history(premium, group="G"):
    return [f"2021-01-01,{group},premium,{premium}", f"2021-12-31,{group},claims,90"]


def profit(book, group="G"):
    return book.total("statements", line="comprehensive_income", group_id=group)


def test_fair_value_less_fulfilment_cash_flows_is_the_csm_or_the_loss_c20():
    others = {"LOSS": "issued,", "TREATY": "held,LOSS"}
    rows = estimate(claims=100, risk_adjustment=10) + estimate("LOSS", claims=100, risk_adjustment=10)
    book = opened(
        stated("fair_value", fair_value=250),
        stated("fair_value", "LOSS", fair_value=200),
        stated("fair_value", "TREATY", fair_value=-90),
        groups=[f"{name},life,2021-01-01,{END},{side}" for name, side in others.items()],
        projections=rows + estimate("TREATY", claims=40),
        actuals=cash("2021-01-01,G,acquisition,30", "2022-12-31,G,claims,100", f"{END},G,claims,100"),
        last=END,
    )
    csm = 250 - FULFILMENT
    assert balances(book, "csm") == pytest.approx([csm, csm * 1.05 / 2, 0])
    assert profit(book) == pytest.approx(250 - 200)
    assert book.total("movements", step="acquisition_recovery") == 0
    assert balances(book, "loss_component", "LOSS")[::2] == pytest.approx([FULFILMENT - 200, 0])
    assert balances(book, "lrc", "LOSS")[0] == pytest.approx(FULFILMENT)
    assert balances(book, "csm", "TREATY")[0] == pytest.approx(-90 + 0.4 * CLAIMS)
    assert balances(book, "loss_recovery", "TREATY")[::2] == pytest.approx([-0.4 * (FULFILMENT - 200), 0])


def test_the_modified_approach_c12_to_c16():
    others = {
        "LOSS": "life,2021-01-01",
        "TREATY": "life,2021-01-01",
        "LATE": "life,2021-07-01",
        "QS": "short,2021-01-01",
    }
    sides = {"LOSS": "issued,"}
    units = {"risk_adjustment": 10, "coverage_units": 1}
    book = opened(
        stated("modified_retrospective", **MODIFIED),
        stated("modified_retrospective", "LOSS", **MODIFIED),
        stated("modified_retrospective", "TREATY", risk_released=0),
        stated("modified_retrospective", "LATE", risk_released=0),
        groups=[f"{name},{start},{END},{sides.get(name, 'held,LOSS')}" for name, start in others.items()],
        projections=[
            *(row for name in ("G", "LOSS") for row in estimate(name, claims=100, **units)),
            *(row for name in ("TREATY", "LATE", "QS") for row in estimate(name, claims=40)),
        ],
        actuals=cash(
            *history(400),
            "2021-01-01,G,acquisition,30",
            *history(200, "LOSS"),
            *history(180, "TREATY"),
            "2021-07-01,LATE,premium,0",
        ),
        market=flat_market(0.05, "2020-12-31", TRANSITION, 6),
        rest='[portfolios.short]\nmodel = "paa"',
    )
    at_recognition = 400 - 30 - (90 + CLAIMS) / 1.05 - 30
    assert balances(book, "csm") == pytest.approx([at_recognition * 1.05 * 2 / (2 + 2)])
    assert book.total("gma_workings", "closing_unamortised", group_id="G") == pytest.approx(30 * 2 / 3)

    costs = (90 + CLAIMS) / 1.05 + 30
    loss = (costs - 200) / costs * FULFILMENT
    assert balances(book, "loss_component", "LOSS") == pytest.approx([loss])
    for treaty, recovery in [("TREATY", -0.4 * loss), ("QS", -0.4 * loss), ("LATE", 0)]:
        assert balances(book, "loss_recovery", treaty) == pytest.approx([recovery])
    net_gain = (90 + 0.4 * CLAIMS) - 180 * 1.05
    assert balances(book, "csm", "TREATY") == pytest.approx([net_gain * 2 / 3 - 0.4 * loss])


def test_the_modified_approach_equals_a_replay_when_nothing_departed_from_the_first_estimate():
    first = estimate(dated="2020-12-31", years=(2021, 2022, 2023), premium=130, claims=90, risk_adjustment=10)
    inputs = {"projections": first, "actuals": cash("2021-12-31,G,premium,130", "2021-12-31,G,claims,90")}
    by_hand = (40 * (1 / 1.05 + 1 / 1.05**2 + 1 / 1.05**3) - 30) * 1.05 * 2 / 3
    for statement in (stated("modified_retrospective", risk_released=10), stated("full_retrospective")):
        assert balances(opened(statement, **inputs), "csm") == pytest.approx([by_hand])


def test_the_modified_approach_counts_the_claims_of_the_claims_input():
    book = opened(
        stated("modified_retrospective", **MODIFIED),
        actuals=cash("2021-01-01,G,premium,400"),
        claims=f"valuation_date,segment,accident_year,paid,unpaid,group_id\n{TRANSITION},life,2021,60,30,G",
        patterns="segment,age_months,cumulative_paid\nlife,12,0.5\nlife,24,1",
    )
    margin = 400 * 1.05 - 60 * 1.05**0.5 - 30 / 1.05**0.5 - CLAIMS - 30 * 1.05
    assert balances(book, "csm") == pytest.approx([margin / 2])


def test_opening_aoci_is_retrospective_nil_or_loaded_and_runs_off():
    names = {"NIL": "fresh", "LOADED": "life", "RELOCKED": "life"}
    book = opened(
        stated("fair_value", fair_value=250),
        stated("fair_value", "NIL", fair_value=250),
        stated("modified_retrospective", "LOADED", csm=30, unamortised_acquisition=8, aoci=12),
        stated("fair_value", "RELOCKED", fair_value=250, locked_in_date=TRANSITION),
        defaults='model = "gma"\noci = true',
        rest='[portfolios.fresh]\nopening_aoci = "nil"',
        groups=[f"{name},{portfolio},2021-01-01,{END},issued," for name, portfolio in names.items()],
        projections=[row for name in ("G", *names) for row in estimate(name, claims=100)],
        rate=lambda day: 0.02 if day.year == 2020 else 0.05,
        last=END,
    )
    gaps = [CLAIMS - 100 / 1.02 - 100 / 1.02**2, 100 / 1.05 - 100 / 1.02, 0]
    assert balances(book, "aoci") == pytest.approx(gaps)
    assert balances(book, "aoci", "NIL") == pytest.approx([0, gaps[1] - gaps[0] / 2, 0])
    assert balances(book, "aoci", "LOADED") == pytest.approx([12, gaps[1] + (12 - gaps[0]) / 2, 0])
    assert balances(book, "aoci", "RELOCKED") == pytest.approx([0, 0, 0])
    assert profit(book, "NIL") == pytest.approx(profit(book))
    assert balances(book, "csm", "LOADED") == pytest.approx([30, 30 * 1.02 / 2, 0])
    assert book.total("movements", step="acquisition_amortisation", group_id="LOADED") == pytest.approx(8)


def test_the_aoci_of_incurred_claims_opens_at_nil_or_on_a_loaded_curve():
    claims = [
        {"valuation_date": TRANSITION, "segment": segment, "accident_year": 2021, "paid": 0, "unpaid": 100}
        for segment in ("auto", "home")
    ]
    book = opened(
        defaults="oci = true",
        rest='[portfolios.home]\nopening_aoci = "nil"',
        claims=claims,
        patterns=[
            {"segment": s, "age_months": 12 * n, "cumulative_paid": n / 2} for s in ("auto", "home") for n in (1, 2)
        ],
        transition_curves="group_id,purpose,locked_in_date,term_months,spot_rate\nauto-2021,lic,2021-06-30,12,2%\n"
        "atuo-2020,lic,2020-06-30,12,2%",
        market=flat_market(lambda day: 0.05 if str(day) == TRANSITION else 0.03, "2020-12-31", TRANSITION),
    )
    # Half of the accident year is on the contracts of 2021.
    assert balances(book, "aoci", "auto-2021") == pytest.approx([50 / 1.05**0.5 - 50 / 1.02**0.5])
    assert balances(book, "aoci", "home-2021") == pytest.approx([0])
    assert "atuo-2020 has no use for its loaded lic curve" in book.warnings()["transition_choices_used"]


def test_a_loaded_curve_needs_no_market_history():
    curve = "group_id,purpose,locked_in_date,term_months,spot_rate\nG,lrc,2020-12-31,12,0.02\nG,lrc,2020-12-31,36,0.04"
    book = opened(
        stated("full_retrospective", csm=30),
        transition_curves=curve,
        market=flat_market(0.05, TRANSITION, "2022-12-31", 12),
        last="2022-12-31",
    )
    assert balances(book, "csm") == pytest.approx([30, 30 * 1.03**2 / 1.02 / 2])


def test_the_paa_opens_from_a_loaded_balance_or_a_fair_value():
    book = opened(
        stated("full_retrospective", unearned_premium=200, unamortised_acquisition=20),
        stated("fair_value", "FAIR", fair_value=100),
        defaults="",
        groups=[f"FAIR,life,2021-01-01,{END},issued,"],
        projections=estimate("FAIR", premium=30, claims=100),
        actuals=cash("2022-12-31,FAIR,premium,30", f"{END},FAIR,premium,30"),
        last=END,
    )
    assert balances(book, "lrc") == pytest.approx([180, 90, 0])
    assert book.table("statements", line="insurance_revenue")["amount"].to_list() == pytest.approx([80, 100] * 2)
    assert balances(book, "loss_component", "FAIR")[::2] == pytest.approx([0.7 * CLAIMS - 100, 0])
    assert "has_history" not in book.warnings()
