"""A book opened by the full retrospective approach closes to the same figures as one run from inception."""

from datetime import date

import pytest

from ifrs17_pipeline.problems import InputError
from tests.coverage.books import POLICIES, RandomBook, spot
from tests.support import close, flat_market, month_ends, settings_text
from tests.transition.books import assert_same_figures, balances, cash, estimate, opened, stated

MARKET = [
    {"date": day, "index": "risk_free", "term": term, "rate": spot(12 * day.year + day.month, 12 * term)}
    for day in month_ends("2020-10-31", "2023-12-31")
    for term in (1, 30)
]
PORTFOLIOS = "\n".join(
    f"[portfolios.{name}]\n" + "\n".join(f"{key} = {value!r}".lower() for key, value in policy.items())
    for name, policy in POLICIES.items()
)


@pytest.mark.parametrize(
    ("seed", "frequency", "calendar", "inception", "transition", "last"),
    [
        (1, "annual", "", "2020-12-31", "2022-12-31", "2023-12-31"),
        (2, "quarterly", "year_end_month = 10", "2020-12-31", "2021-10-31", "2022-01-31"),
        (3, "quarterly", 'basis = "period"', "2020-12-31", "2021-09-30", "2021-12-31"),
    ],
)
def test_random_books_of_every_policy_with_treaties_cohorts_and_derecognition(
    seed, frequency, calendar, inception, transition, last
):
    book = RandomBook(seed, frequency, "", size=30).add_events()
    inputs = {"market": MARKET, "groups": book.groups, "projections": book.projections, "actuals": book.actuals}
    whole = close(settings_text(inception, frequency, calendar, rest=PORTFOLIOS), last, **inputs, **book.events)
    # The setting is for the other approaches: a replayed group keeps its own curve.
    rest = f'{PORTFOLIOS}\n[transition]\nlocked_in = "transition_date"'
    approaches = [stated("full_retrospective", group["group_id"]) for group in book.groups]
    settings = settings_text(transition, frequency, calendar, rest=rest)
    late = close(settings, last, **inputs, **book.events, transition_groups=approaches)

    assert_same_figures(whole, late)
    opening = late.table("balances", valuation_date=transition)
    assert all((opening[name] != 0).any() for name in ("csm", "loss_component", "loss_recovery", "aoci"))
    assert late.table("new_groups").is_empty()
    assert set(late.table("movements", valuation_date=transition)["step"]) == {"transition"}


def test_acquisition_cash_from_before_recognition_is_in_the_replayed_csm():
    rows = estimate(dated="2020-12-31", years=(2021, 2022, 2023), premium=130, claims=90)
    paid = cash("2020-11-30,G,acquisition,25", "2021-12-31,G,premium,130")
    book = opened(stated("full_retrospective"), projections=rows, actuals=paid)
    at_recognition = 40 * (1 / 1.05 + 1 / 1.05**2 + 1 / 1.05**3) - 25
    assert balances(book, "csm") == pytest.approx([at_recognition * 1.05 * 2 / 3])


def test_commission_and_tax_on_an_early_premium_count_once_in_the_replayed_csm():
    due = estimate(dated="2020-12-31", years=(2021,), premium=1000)[0] | {"timing": "start"}
    book = opened(
        stated("full_retrospective"),
        defaults='model = "gma"\npremium_tax = "acquisition"',
        rate=0,
        projections=[due, *estimate(dated="2020-12-31", years=(2021, 2022, 2023), claims=90)],
        actuals=cash("2020-12-15,G,premium,1000"),
        commissions="group_id,agreement,payee,rate,treatment\nG,base,intermediary,10%,acquisition\n",
        premium_tax_rates="portfolio,rate\nlife,3%\n",
    )
    assert balances(book, "csm") == pytest.approx([(1000 - 270 - 100 - 30) * 2 / 3])


def test_every_missing_curve_date_is_listed():
    with pytest.raises(InputError, match=r"replay history .* lacks: 2018-02-28, 2018-12-31, 2020-12-31\."):
        opened(
            stated("full_retrospective", "OLD"),
            stated("fair_value", fair_value=300),
            groups=["OLD,life,2018-03-15,2023-12-31,issued,"],
            market=flat_market(0.05, "2019-12-31", "2021-12-31", 24),
        )


def test_a_fault_in_the_history_says_when():
    with pytest.raises(InputError, match="in the replay at 2021-12-31: G has no estimate dated on or before"):
        opened(stated("full_retrospective"))


def test_a_warning_in_the_history_is_passed_on():
    rows = estimate(dated=date(2020, 12, 31), years=(2021, 2022, 2023), premium=120, claims=100)
    unpaid = opened(stated("full_retrospective"), projections=rows)
    assert "G has no premium before transition" in unpaid.warnings()["replay_is_clean"]
    book = opened(stated("full_retrospective"), projections=rows, actuals=cash("2021-12-31,G,premium,120"))
    assert "at 2021-12-31, G has none, so its CSM is released by time" in book.warnings()["replay_is_clean"]
