"""Treaties on policy and claim records."""

import pytest

from ifrs17_pipeline.problems import InputError
from tests.records.books import cash, closed, figures, income, moving_market, row
from tests.reinsurance.books import TRANSACTIONS, records

PLACED = """
    treaty_id,kind,portfolios,start_date,end_date,share,retention,limit,per,reinstatements,reinstatement_rate,premium,premium_rate,minimum_premium,deposit_premium,instalments,commission,order,reinsurer,renewed
    CAT,excess_of_loss,auto;home,2023-01-01,2023-12-31,0.6,500,1000,event,1,1,300,,,,,,1,North,false
    CAT,excess_of_loss,auto;home,2023-01-01,2023-12-31,0.4,500,1000,event,1,1,220,,,,,,1,South,false
    QS,quota_share,home,2023-01-01,2023-12-31,0.4,,,,,,,,,,,0.2,2,North,false
    XL,excess_of_loss,auto,2023-07-01,2024-06-30,1,2000,,,,,,0.02,400,600,4,,2,South,false
"""
RATINGS = "reinsurer,rating,valuation_date\nNorth,AA,\nSouth,AA,\nSouth,BB,2023-11-01"
BY_ACTUALS = '[reinsurance]\nsettlement = "actuals"\nnon_performance = { AA = 0.01, BB = 0.1 }'
SETTLED = """
    date,group_id,flow,amount,reinsurer
    2023-02-01,CAT,premium,300,North
    2023-10-01,CAT,claims,-100,North
    2023-12-01,QS,premium,500,
"""
PROFIT_SHARE = """
    group_id,agreement,payee,rate,slide,upper_loss_ratio,settlement_date
    QS,profit,purchaser,0,0.5,0.7,2024-03-31
"""


@pytest.fixture(scope="module")
def placed():
    inputs = {"treaties": PLACED, "reinsurers": RATINGS, "actuals": SETTLED, "commissions": PROFIT_SHARE}
    return closed("2024-12-31", rest=BY_ACTUALS, **records(), **inputs)


def test_an_event_is_recovered_across_portfolios_and_restored_at_each_reinsurers_price(placed):
    # Claim a puts 1,000 in the layer and has paid 700 of it. The storm, 700 + 600, puts in 800.
    columns = ("premium_earned", "ceded_paid", "ceded_unpaid", "limit_used", "aggregate_limit", "reinstatement_premium")
    assert figures(placed, "cessions", "CAT", *columns) == pytest.approx(
        [300 + 220, 700, 300 + 800, 1800, 2000, 300 + 220]
    )
    assert row(placed, "treaty_losses", "CAT", event="storm")["ceded_incurred"] == 800
    home = row(placed, "cessions_by_portfolio", "CAT", "2024-12-31", covered_portfolio="home")
    assert home["ceded_paid"] == pytest.approx(800 * 600 / 1300)


def test_a_quota_share_sees_its_claims_net_of_the_event_cover(placed):
    net = 600 * (1 - 800 / 1300) + 50
    columns = ("subject_incurred", "ceded_paid", "premium_earned", "commission")
    assert figures(placed, "cessions", "QS", *columns) == pytest.approx([net, 0.4 * 150, 0.4 * 1825, 0.2 * 730])


def test_the_minimum_premium_is_earned_by_day_where_the_rate_comes_to_less(placed):
    # 2% of 3,680 is 73.60, and of the final 5,500 is 110.
    assert placed.table("cessions", group_id="XL")["premium_earned"].to_list() == pytest.approx([400 * 184 / 366, 400])


def test_each_reinsurer_owes_its_share_less_the_allowance_of_its_rating(placed):
    columns = ("rating", "unpaid", "billed", "uncollected", "non_performance", "premium_payable")
    north, south = (
        figures(placed, "reinsurer_balances", "CAT", *columns, reinsurer=name) for name in ("North", "South")
    )
    # 700 is billed, less reinstatements of 300 and 220. North has been paid 100 of its reinstatement.
    assert north == ["AA", *map(pytest.approx, [660, 420 - 300, 220, 0.01 * (660 + 220), 0])]
    assert south == ["BB", *map(pytest.approx, [440, 280 - 220, 60, 0.1 * (440 + 60), 220])]
    assert figures(placed, "balances", "CAT", "lic_pv", "lrc") == pytest.approx([-(0.99 * 880 + 0.9 * 500), 220])


def test_only_what_is_settled_is_cash(placed):
    assert [cash(placed, group_id=name) for name in ("CAT", "QS", "XL")] == pytest.approx([-400, -500, 0])
    assert set(placed.warnings()) == {"has_ultimates"}


def test_a_profit_commission_is_on_the_premium_earned_before_the_fixed_commission(placed):
    recovered = 0.4 * (600 * (1 - 800 / 1300) + 50)
    profit_share, allowance = 0.5 * (0.7 * 730 - recovered), 0.01 * 0.4 * (600 * (1 - 800 / 1300) + 50)
    assert row(placed, "commission_split", "QS", agreement="profit")["commission"] == pytest.approx(profit_share)
    result = income(placed, "reinsurance_result", group_id="QS", valuation_date="2023-12-31")
    assert result == pytest.approx(recovered - 730 + 146 + profit_share - allowance)


WHOLE = """
    treaty_id,kind,portfolios,start_date,end_date,basis,share,retention,limit,reinstatements,reinstatement_rate,premium_rate,deposit_premium,instalments,commission,order,renewed
    QS,quota_share,home,2023-01-01,2023-12-31,risk_attaching,1,,,,,,,,,1,false
    XL,excess_of_loss,auto,2023-01-01,2023-12-31,,0.9,1300,800,1,0.5,0.05,400,4,0.1,1,false
    SL,stop_loss,auto,2023-04-01,2024-03-31,,0.5,100,900,,,0.01,,,,2,false
"""
IBNR = [
    {"valuation_date": day, "segment": segment, "accident_year": year, "ibnr": ibnr}
    for day, year, ibnr in [
        ("2023-06-30", 2023, 90),
        ("2023-12-31", 2023, 300),
        ("2024-06-30", 2023, 0),
        ("2024-06-30", 2024, 0),
    ]
    for segment in ("auto", "home")
]


def test_over_its_life_a_treaty_earns_its_net_cash_and_a_whole_quota_share_leaves_nothing():
    book = closed(
        "2024-06-30",
        "quarterly",
        calendar='basis = "period"',
        defaults="risk_adjustment = 0.05\noci = true",
        market=moving_market("2024-06-30"),
        treaties=WHOLE,
        ultimates=IBNR,
        **records(),
    )
    for treaty in ("QS", "XL", "SL"):
        assert income(book, "comprehensive_income", group_id=treaty) == pytest.approx(cash(book, group_id=treaty))
        assert cash(book, group_id=treaty) != 0
    for day in book.closes[1:]:
        home = {"portfolio": "home", "valuation_date": day}
        assert book.total("balances", "lic_undiscounted", **home) == pytest.approx(0, abs=1e-9)
        assert book.total("balances", "lic_pv", **home) == pytest.approx(0, abs=1e-9)
        assert income(book, "comprehensive_income", **home) == pytest.approx(0, abs=1e-9)
    # Two of four instalments are paid by June, against 5% of 181 days at 10, both less 10% commission.
    assert row(book, "balances", "XL", "2023-06-30")["lrc"] == pytest.approx(-0.9 * (200 - 90.5))


def test_a_quota_share_offsets_the_loss_of_each_onerous_group_for_the_part_that_it_covers():
    treaty = "treaty_id,kind,portfolios,start_date,end_date,share\nQS,quota_share,auto;home,2023-01-01,2023-09-30,0.5"
    book = closed("2023-03-31", "quarterly", treaties=treaty, **records(loss_ratio=1.2))
    # 183 of the 275 days that remain are covered. They would earn 15 a day, and lose 20% of it.
    assert book.total("balances", "loss_component", valuation_date="2023-03-31") == pytest.approx(0.2 * 15 * 275)
    assert row(book, "balances", "QS", "2023-03-31")["loss_recovery"] == pytest.approx(-0.5 * 0.2 * 15 * 183)


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"actuals": SETTLED, "treaties": PLACED}, "actuals.csv, row 2.*CAT is a treaty.*settlement"),
        ({"reinsurers": RATINGS, "treaties": PLACED}, "reinsurers.csv, row 2.*North is rated 'AA'"),
        (
            {
                "claim_transactions": TRANSACTIONS.replace("A1", ""),
                "treaties": "treaty_id,kind,portfolios,start_date,end_date,basis,retention,premium\n"
                "XL,excess_of_loss,auto,2023-01-01,2023-12-31,risk_attaching,1000,5",
            },
            "claim 'a' would pierce it but has no policy",
        ),
    ],
)
def test_what_contradicts_a_treaty_is_refused(inputs, words):
    with pytest.raises(InputError, match=words):
        closed(**records() | inputs)


def test_a_claim_in_two_segments_pierces_a_layer_as_one_but_two_accidents_under_one_number_do_not():
    transactions = """
        claim_id,segment,accident_date,booked_date,paid,reserve_change
        a,injury,2023-03-01,2023-03-10,0,800
        a,damage,2023-03-01,2023-03-10,400,0
        b,injury,2023-04-01,2023-04-10,0,1100
        b,damage,2023-05-01,2023-05-10,1050,0
    """
    treaty = "treaty_id,kind,portfolios,start_date,end_date,retention,premium\n"
    treaty += "XL,excess_of_loss,auto,2023-01-01,2023-12-31,1000,5"
    rest = '[portfolios.auto]\nsegments = ["injury", "damage"]'
    patterns = "segment,age_months,cumulative_paid\ninjury,24,1\ndamage,24,1"
    book = closed(rest=rest, claim_transactions=transactions, treaties=treaty, patterns=patterns)
    assert figures(book, "cessions", "XL", "ceded_paid", "ceded_unpaid") == pytest.approx([50, 200 + 100])


def test_a_quota_share_over_records_and_a_triangle_warns_of_the_one_that_has_no_premium():
    treaty = "treaty_id,kind,portfolios,start_date,end_date,share\nQS,quota_share,auto;marine,2023-01-01,2023-12-31,0.5"
    triangle = "valuation_date,segment,accident_year,paid,unpaid\n2023-12-31,marine,2023,200,0"
    book = closed(treaties=treaty, claims=triangle, **records())
    assert row(book, "cessions", "QS")["ceded_paid"] == pytest.approx(0.5 * (1200 + 200))
    assert "QS recovers claims of marine, which" in book.warnings()["has_subject_premium"]


def test_a_treaty_that_begins_in_mid_year_offsets_the_loss_of_the_later_contracts_only():
    treaties = """
        treaty_id,kind,portfolios,start_date,end_date,basis,share
        attaching,quota_share,auto,2023-07-01,2024-06-30,risk_attaching,0.5
        occurring,quota_share,auto,2023-07-01,2024-03-31,,0.25
    """
    book = closed("2023-09-30", "quarterly", treaties=treaties, **records(loss_ratio=1.2))
    # The policy of July loses 2 a day. It has 274 days left, of which 183 are by the end of March.
    found = [row(book, "balances", name, "2023-09-30")["loss_recovery"] for name in ("attaching", "occurring")]
    assert found == pytest.approx([-0.5 * 2 * 274, -0.25 * 2 * 183])
