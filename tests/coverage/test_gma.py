"""The general model, against the papers' tables and arithmetic."""

from datetime import date
from functools import partial

import polars as pl
import pytest

from ifrs17_pipeline.valuation import projections as valuation
from ifrs17_pipeline.valuation import rates
from tests.coverage.books import RandomBook, balance, line, small
from tests.support import Closed, flat_market, month_ends, settings_text, sql, write_book

approx = partial(pytest.approx, abs=1e-9)
GMA = 'model = "gma"\n'
THREE_YEARS = "G,life,2021-01-01,2023-12-31"
SINGLE_PREMIUM = """2021-01-01,G,premium,2021-01-01,2023-12-31,900,start
                    2021-01-01,G,claims,2021-01-01,2023-12-31,600,uniform
                    2021-01-01,G,coverage_units,2021-01-01,2023-12-31,3,mid """
PAID = "2021-01-01,G,premium,900 "
WITH_CAUSE = "valuation_date,group_id,flow,period_start,period_end,amount,timing,cause "


def quarters(name, dated, claims, cause="estimate"):
    flows = [("premium", 100, "start"), ("claims", claims, "mid"), ("coverage_units", 1000, "end")]
    return " ".join(
        f"{dated},{name},{flow},{end.replace(month=end.month - 2, day=1)},{end},{amount},{timing},{cause}"
        for end in month_ends("2021-03-31", "2022-12-31", 3)
        for flow, amount, timing in flows
    )


def test_cia_222091_tables_c1_to_c3():
    """Each starts as table B1b. The curve `falling` drops to 4% in the fifth quarter."""
    changes = [quarters("C1", "2022-03-31", 90), quarters("C3", "2022-03-31", 84, "financial")]
    falling = flat_market(lambda day: 0.05 if day.year < 2022 else 0.04, "2020-12-31", "2022-06-30")
    book = small(
        GMA + "discount_coverage_units = true",
        "2022-06-30",
        frequency="quarterly",
        calendar='basis = "period"',
        rest='[curves.falling]\nbase = "other"\n[portfolios.moving]\nlrc_curve = "falling"',
        market=flat_market(0.05, "2020-12-31", "2022-06-30") + [row | {"index": "other"} for row in falling],
        groups="C1,flat,2021-01-01,2022-12-31 C2,moving,2021-01-01,2022-12-31 C3,moving,2021-01-01,2022-12-31",
        projections=WITH_CAUSE + " ".join([*(quarters(n, "2021-01-01", 80) for n in ("C1", "C2", "C3")), *changes]),
        actuals=" ".join(f"{d},C{n},premium,100" for d in month_ends("2021-01-31", "2022-04-30", 3) for n in "123"),
    )
    rounded = partial(pytest.approx, abs=0.006)
    assert book.table("new_groups")["csm"].to_list() == rounded([157.10] * 3)
    assert balance(book, "csm", group_id="C1") == rounded([138.29, 119.25, 99.98, 80.47, 38.76, 26.00])
    assert balance(book, "csm", group_id="C3")[4:] == rounded([60.72, 40.72])
    for name, lrc in {"C1": [7.50, 5.03], "C2": [0.14, 0.14], "C3": [11.96, 8.06]}.items():
        assert balance(book, "lrc", group_id=name) == rounded([0, 0, 0, 0, *lrc])


def test_rows_of_one_flow_may_change_for_different_causes():
    book = small(
        GMA,
        groups=THREE_YEARS,
        projections=WITH_CAUSE
        + """2021-01-01,G,premium,2021-01-01,2023-12-31,900,start,estimate
             2021-01-01,G,claims,2021-01-01,2023-12-31,600,uniform,estimate
             2021-12-31,G,claims,2022-01-01,2022-12-31,230,end,financial
             2021-12-31,G,claims,2023-01-01,2023-12-31,260,end,estimate""",
        actuals=PAID,
    )
    assert line(book, "insurance_finance_pl") == approx([-30])
    assert balance(book, "csm") == approx([(300 - 60) * 2 / 3])
    assert book.table("expected_csm_release")["years_ahead", "amount"].rows() == [(1, approx(80)), (2, approx(80))]


@pytest.mark.parametrize(
    ("choice", "revenue"), [("future_service", 200 + 330 / 3), ("current_service", 200 + 100 + 30)]
)
def test_a_premium_variance_follows_the_policy(choice, revenue):
    policy = f'{GMA}premium_variance = "{choice}"'
    book = small(policy, groups=THREE_YEARS, projections=SINGLE_PREMIUM, actuals="2021-01-01,G,premium,930")
    assert line(book, "insurance_revenue") == approx([revenue])


@pytest.mark.parametrize("projected", [SINGLE_PREMIUM, SINGLE_PREMIUM.split(maxsplit=1)[1]])
def test_a_prepaid_premium_counts_once_whether_or_not_it_is_projected(projected):
    book = small(GMA, groups=THREE_YEARS, projections=projected, actuals="2020-12-15,G,premium,900")
    assert book.table("new_groups")["pv_inflows", "csm", "loss"].row(0) == approx((900, 300, 0))
    assert balance(book, "csm") == approx([200])
    assert not book.warnings()


def test_a_payment_pattern_gives_claims_their_value_when_incurred():
    book = small(
        GMA + "oci = true\nclaims_payment_pattern = [0.75, 0.25]",
        rate=lambda day: 0.21 if day.year < 2021 else 0.0,
        groups="G,life,2021-01-01,2022-12-31",
        projections="""2021-01-01,G,premium,2021-01-01,2022-12-31,300,start
                       2021-01-01,G,claims,2021-01-01,2021-12-31,100,end
                       2021-01-01,G,claims,2022-01-01,2022-12-31,100,end""",
        actuals="2021-01-01,G,premium,300",
    )
    when_incurred = 75 / 1.1 + 25 / 1.1**3
    assert book.total("new_groups", "pv_outflows") == approx(when_incurred / 1.21 + when_incurred / 1.21**2)
    assert book.total("movements", step="expected_claims") == approx(-when_incurred)
    assert balance(book, "lrc_pv") == approx([100])
    assert balance(book, "aoci") == approx([100 - when_incurred / 1.21])


@pytest.mark.parametrize("basis", ["period", "year_to_date"])
def test_an_open_cohort_locks_in_the_average_curve(basis):
    book = small(
        GMA + "oci = true",
        rate=lambda day: 0.04 if day < date(2021, 6, 30) else 0.08,
        frequency="quarterly",
        calendar=f'basis = "{basis}"',
        groups="G,life,2021-01-01,2022-12-31",
        projections="""2021-01-01,G,premium,2021-01-01,2022-12-31,100,start
                       2021-01-01,G,claims,2021-01-01,2022-12-31,80,end
                       2021-01-01,G,coverage_units,2022-01-01,2022-12-31,1,end""",
        new_business="""2021-07-01,G,premium,2021-07-01,2022-12-31,300,start
                        2021-07-01,G,claims,2021-07-01,2022-12-31,240,end""",
        actuals="2021-01-01,G,premium,100 2021-07-01,G,premium,300",
        claims="valuation_date,segment,accident_year,paid,unpaid,group_id 2021-12-31,life,2021,0,10,G",
        patterns="segment,age_months,cumulative_paid life,24,1",
    )
    # Premiums of 100 at 4% and 300 at 8% lock in 7%, for both liabilities.
    locks = book.table("locked_in_dates", valuation_date="2021-12-31")
    locks = locks.join(book.table("locked_in_rates", valuation_date="2021-12-31"), on="curve_id")
    assert dict(locks.select("purpose", pl.col("spot_rates").list.get(11)).rows()) == approx({"lic": 0.07, "lrc": 0.07})
    first, second = 100 - 80 / 1.04**2, 300 - 240 / 1.08**1.5
    assert book.total("movements", step="new_contracts", component="csm") == approx(first + second)
    first_half = 1.04**0.5 if basis == "period" else 1.07**0.5
    assert balance(book, "csm")[-1] == approx((first * first_half + second) * 1.07**0.5)
    assert book.total("gma_workings", "closing_aoci", valuation_date="2021-12-31") == approx(320 / 1.08 - 320 / 1.07)


def test_a_full_estimate_replaces_the_contracts_that_joined_before_it():
    book = small(
        GMA,
        "2022-12-31",
        groups=THREE_YEARS,
        projections=SINGLE_PREMIUM
        + """2021-12-31,G,claims,2022-01-01,2023-12-31,800,uniform
             2021-12-31,G,coverage_units,2022-01-01,2023-12-31,2,mid""",
        new_business="""2021-07-01,G,premium,2021-07-01,2023-12-31,440,start
                        2021-07-01,G,claims,2021-07-01,2023-12-31,500,uniform""",
        actuals=PAID + "2021-07-01,G,premium,440",
    )
    # The joiners' net outflow of 60 comes out of the CSM of 300. The new estimate, 400 + 400, changes nothing.
    assert balance(book, "csm") == approx([160, 80])
    assert balance(book, "loss_component") == [0, 0]
    assert line(book, "insurance_revenue") == approx([200 + 100 + 80, 400 + 80])


def test_derecognition_releases_everything():
    book = small(
        GMA + "oci = true",
        "2023-12-31",
        rate=lambda day: 0.0 if day.year < 2021 else 0.05,
        groups=THREE_YEARS,
        projections=SINGLE_PREMIUM,
        actuals=PAID + "2022-06-30,G,premium,-350",
        derecognitions="2022-06-30,G",
    )
    # Half a year's claims, and a CSM of 200 that gains the 300 no longer expected and bears the refund.
    assert line(book, "insurance_revenue") == approx([300, 100 + 200 + 300 - 350, 0])
    assert balance(book, "aoci")[0] < 0
    assert balance(book, "aoci")[1:] == balance(book, "lrc")[1:] == [0, 0]
    assert "opens_as_closed" not in book.warnings()


def test_a_group_recognised_on_the_transition_date_opens_with_its_csm():
    book = small(
        GMA,
        groups="G,life,2020-12-31,2023-12-31",
        projections=SINGLE_PREMIUM.replace("2021-01-01,G", "2020-12-31,G"),
        actuals=PAID,
    )
    assert book.total("balances", "csm", valuation_date="2020-12-31") == approx(300)
    assert book.table("new_groups")["valuation_date"].to_list() == [date(2020, 12, 31)]
    assert line(book, "insurance_revenue") == approx([300])


def test_an_expired_group_opens_with_only_what_it_is_still_owed():
    book = small(
        GMA,
        groups="G,life,2020-01-01,2020-12-31",
        projections="2020-12-31,G,premium,2021-01-01,2021-03-31,50,end",
        actuals="2021-03-31,G,premium,45",
    )
    assert book.total("balances", "lrc", valuation_date="2020-12-31") == approx(-50)
    assert line(book, "insurance_revenue") == approx([-5])
    assert not book.warnings()


def test_the_published_views_tie_to_the_balances(tmp_path):
    write_book(
        tmp_path,
        settings_text(defaults=GMA),
        market=flat_market(0.1, "2020-12-31", "2021-12-31"),
        groups="group_id,portfolio,recognition_date,coverage_end\nG,life,2021-01-01,2023-12-31",
        projections="""valuation_date,group_id,flow,period_start,period_end,amount,timing
            2021-01-01,G,premium,2022-01-01,2022-12-31,330,end
            2021-01-01,G,claims,2023-01-01,2023-12-31,242,end""".replace(" ", ""),
    )
    Closed(tmp_path, "2021-12-31", publish=True)
    flows = sql(tmp_path, "SELECT liability, flow, term_months, amount, present_value FROM discounted_cash_flows")
    assert sorted(flows) == [("lrc", "claims", 24, 242, approx(200)), ("lrc", "premium", 12, -330, approx(-300))]
    expected = sql(tmp_path, "SELECT liability, flow, term_months, amount FROM expected_cash_flows")
    assert sorted(expected) == [("lrc", "claims", 24, 242), ("lrc", "premium", 12, -330)]
    assert sql(tmp_path, "SELECT lrc_pv FROM balances") == [(approx(-100),)]
    assert sql(tmp_path, "SELECT pv_inflows, csm FROM initial_recognition") == [approx((300 / 1.1, 100 / 1.1))]
    locked = "SELECT purpose, locked_in_date, spot_rate FROM locked_in_curves WHERE term_months = 60"
    assert sql(tmp_path, locked) == [("lrc", date(2020, 12, 31), approx(0.1))]


def test_batches_row_order_and_the_factor_table_change_nothing(monkeypatch):
    book = RandomBook(7, "annual", "period", date(2022, 12, 31), size=8)
    whole = book.closed()
    book.random.shuffle(book.projections)
    monkeypatch.setattr(valuation, "BATCH_ROWS", 100)
    monkeypatch.setattr(rates, "WORTH_A_TABLE", 0)
    in_parts = book.closed()
    for name in ("statements", "expected_csm_release"):
        assert in_parts.table(name)["amount"].to_list() == approx(whole.table(name)["amount"].to_list())
