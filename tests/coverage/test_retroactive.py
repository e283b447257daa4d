"""Reinsurance of claims that were incurred before it was bought (IFRS 17 paragraphs 65A and B5)."""

from functools import partial

import pytest

from tests.coverage.books import balance, line, small

approx = partial(pytest.approx, abs=1e-9)
MODELS = ("paa", "gma")
CLOSES = ["2021-03-31", "2021-06-30", "2021-09-30", "2021-12-31", "2022-03-31"]
SETTLING = [(0, 600), (150, 450), (150, 450), (450, 150), (600, 0)]
PROJECTED = "2021-01-01,G,claims,2021-04-01,2021-06-30,150,mid 2021-01-01,G,claims,2022-01-01,2022-03-31,450,mid"
RECOVERED = "2021-05-15,G,claims,150 2022-02-15,G,claims,450"
# (premium, retroactive, paid and unpaid recoveries in `claims`, other projections, other cash, result by quarter)
CASES = {
    "cost": (650, "", SETTLING, "", "", [-50, 0, 0, 0, 0]),
    # A gain of 80 goes with the payments, even after the group's coverage_end.
    "gain": (520, "", SETTLING, "", "", [0, 20, 0, 40, 20]),
    "projected_too": (650, "", SETTLING, PROJECTED, "", [-50, 0, 0, 0, 0]),
    "commission": (650, "", SETTLING, "2021-01-01,G,acquisition,2021-01-01,2021-01-01,30,start",
                   "2021-01-01,G,acquisition,30", [-20, 0, 0, 0, 0]),
    "developing": (650, "", [(0, 600), (0, 800), (0, 800), (0, 700), (700, 0)], "", "", [-50, 200, 0, -100, 0]),
    # Until its claims are reported there is only a cost. Then a quarter of the gain is due.
    "reported_late": (520, "true", [None, *SETTLING[1:]], "", "", [-520, 540, 0, 40, 20]),
    # Unmarked, it is taken for a year's cover until then.
    "known_late": (650, "", [None, *SETTLING[1:]], "", "", [-162.5, 112.5, 0, 0, 0]),
    "only_projected": (650, "true", [], PROJECTED, RECOVERED, [-50, 0, 0, 0, 0]),
    "projected_gain": (520, "true", [], PROJECTED, RECOVERED, [0, 20, 0, 0, 60]),
    "projected_change": (650, "true", [], PROJECTED + " 2021-09-30,G,claims,2022-01-01,2022-03-31,550,mid",
                         RECOVERED.replace("450", "550"), [-50, 0, 100, 0, 0]),
    "prospective": (600, "false", SETTLING, "", "", [450, -150, -150, -150, 0]),
}  # fmt: skip


def closed(basis, rate=0.0, cases=CASES, defaults=""):
    inputs = {
        "groups": ["group_id,portfolio,recognition_date,coverage_end,side,retroactive"],
        "claims": ["valuation_date,segment,accident_year,paid,unpaid,group_id,basis"],
        "projections": [],
        "actuals": [],
    }
    for model in MODELS:
        for case, (premium, marked, recoveries, projected, cash, _) in cases.items():
            name = f"{case}-{model}"
            inputs["groups"].append(f"{name},{model},2021-01-01,2021-12-31,held,{marked}")
            projected += f" 2021-01-01,G,premium,2021-01-01,2021-01-01,{premium},start"
            inputs["projections"].append(projected.replace(",G,", f",{name},"))
            inputs["actuals"].append(f"{cash} 2021-01-01,G,premium,{premium}".replace(",G,", f",{name},"))
            reported = zip(CLOSES, recoveries, strict=False)
            inputs["claims"] += [f"{day},{model},2019,{r[0]},{r[1]},{name},ceded" for day, r in reported if r]
    return small(
        defaults,
        CLOSES[-1],
        rate,
        "quarterly",
        f'basis = "{basis}"',
        '[portfolios.gma]\nmodel = "gma"',
        patterns="segment,age_months,cumulative_paid paa,24,0.5 paa,60,1 gma,24,0.5 gma,60,1",
        **{name: " ".join(rows) for name, rows in inputs.items()},
    )


@pytest.fixture(scope="module", params=["year_to_date", "period"])
def book(request):
    return closed(request.param)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("case", CASES)
def test_a_net_cost_is_expensed_at_once_and_a_net_gain_waits_for_settlement(book, case, model):
    expected = CASES[case][-1]
    if (case, model) == ("projected_change", "paa"):
        # The asset is premium not yet allocated, so the cost of 50 is reversed and the gain of 50 follows the payments.
        expected = [-50, 0, 50 + 50 * 150 / 700, 0, 50 * 550 / 700]
    assert line(book, "reinsurance_result", group_id=f"{case}-{model}") == approx(expected)


@pytest.mark.parametrize("model", MODELS)
def test_the_asset_is_the_recoveries_less_the_deferred_gain(book, model):
    assert balance(book, "carrying_amount", group_id=f"cost-{model}") == approx([-600, -450, -450, -150, 0])
    assert balance(book, "carrying_amount", group_id=f"gain-{model}") == approx([-520, -390, -390, -130, 0])


def test_the_notes_show_the_cost_and_when_the_gain_is_released(book):
    first = book.table("new_groups", group_id="cost-gma")
    assert first["pv_inflows", "pv_outflows", "csm", "loss"].row(0) == approx((600, 650, 0, 50))
    for group in ("gain-gma", "projected_gain-gma"):
        assert book.total("expected_csm_release", group_id=group, valuation_date="2021-06-30") == approx(60)


def test_a_treaty_that_is_not_marked_is_named(book):
    assert "known_late-gma recovers claims from before 2021, so it is taken" in book.warnings()["retroactive_marked"]
    assert "opens_as_closed" not in book.warnings()


def test_the_cost_is_the_premium_less_the_discounted_recoveries_and_their_risk_adjustment():
    book = closed("period", 0.05, {"cost": CASES["cost"]}, "risk_adjustment = 0.04")
    for model in MODELS:
        [value, *_] = balance(book, "lic_pv", group_id=f"cost-{model}")
        assert -590 < value < -500
        assert line(book, "reinsurance_result", group_id=f"cost-{model}")[0] == approx(-1.04 * value - 650)
        assert balance(book, "lrc", group_id=f"cost-{model}") == approx([0] * 5)
