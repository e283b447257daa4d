import re
from datetime import date

import pytest

from ifrs17_pipeline.reinsurance import problems, warnings
from ifrs17_pipeline.schemas.groups import GROUPS
from tests.reinsurance.frames import PORTFOLIOS, SETTINGS, excess, lines, quota_share, stop_loss, terms

NEXT_YEAR = {"start_date": date(2024, 1, 1), "end_date": date(2024, 12, 31)}


def found(*treaties):
    in_lines = problems.in_lines(lines(*treaties), PORTFOLIOS)
    return in_lines or problems.in_programme(terms(*treaties), GROUPS.empty(), SETTINGS)


@pytest.mark.parametrize(
    ("treaties", "row", "column", "words"),
    [
        ([quota_share(end_date=date(2022, 12, 31))], 2, "end_date", "'QS' ends on 2022-12-31, before it starts"),
        ([quota_share(portfolios="auto; hmoe")], 2, "portfolios", "'QS' covers 'hmoe'.*Did you mean 'home'"),
        ([excess(limit=5)], 2, "retention", "'XL' is a layer with no retention"),
        ([stop_loss(retention=5, premium=None)], 2, "premium", "'SL' has no price"),
        ([excess(retention=5, premium_rate=0.1)], 2, "premium", "both a premium and a premium_rate"),
        ([excess(retention=5, reinstatements=1)], 2, "limit", "no limit to reinstate"),
        ([quota_share(limit=5)], 2, "limit", "quota_share, which has no use for limit"),
        ([stop_loss(retention=5, per="event")], 2, "per", "stop_loss, which has no use for per"),
        ([quota_share(share=0.6, reinsurer=name) for name in "AB"], 2, "share", "'QS' is placed for 120.0%"),
        (
            [quota_share(share=0.2, reinsurer="A"), quota_share(share=0.2, reinsurer="B", order=2)],
            3,
            "order",
            "another",
        ),
        ([quota_share(share=0.6), quota_share("Q2", share=0.5, portfolios="home")], 3, "order", "Q2 and QS .* 110.0%"),
        # At 4,500: 45% + 3,000 ÷ 4,500.
        ([quota_share(share=0.45), excess(retention=1500, limit=3000)], 3, "order", "QS and XL .* 111.7%"),
        (
            [excess(retention=1500, limit=3000), excess("X2", retention=4000, limit=9)],
            3,
            "order",
            "X2 and XL .* 200.0%",
        ),
    ],
)
def test_bad_terms_are_refused_by_name(treaties, row, column, words):
    [problem] = found(*treaties)
    assert (problem.file, problem.row, problem.column) == ("treaties.csv", row, column)
    assert re.search(words, str(problem))


@pytest.mark.parametrize(
    "treaties",
    [
        [quota_share(share=0.6), quota_share("Q2", share=0.6, **NEXT_YEAR)],
        [quota_share(share=0.6, portfolios="auto"), quota_share("Q2", share=0.6, portfolios="home")],
        [quota_share(share=0.6), quota_share("Q2", share=0.6, order=2)],
        [excess(retention=1500, limit=3000), excess("X2", retention=4500)],
        [quota_share(share=0.45, retention=0, premium=0), excess(retention=9000, limit=9000, per="event")],
    ],
)
def test_treaties_that_never_cede_more_than_a_claim_are_sound(treaties):
    assert found(*treaties) == []


def test_an_expired_treaty_is_warned_of_for_a_year_where_nothing_follows_it():
    programme = terms(
        quota_share(),
        quota_share("Q2", portfolios="auto", **NEXT_YEAR),
        excess(retention=1),
        stop_loss(retention=1, renewed=False),
    )
    assert warnings.without_successor(programme, date(2024, 1, 31)) == [
        "QS expired on 2023-12-31, and has no successor for home",
        "XL expired on 2023-12-31, and has no successor for auto, home",
    ]
    assert warnings.without_successor(programme, date(2023, 12, 31)) == []
    assert warnings.without_successor(programme, date(2025, 1, 31)) == [
        "Q2 expired on 2024-12-31, and has no successor for auto"
    ]


def test_one_price_for_different_shares_is_warned_of():
    placed = [excess(reinsurer="A", share=0.6), excess(reinsurer="B", share=0.4)]
    assert warnings.repeated_price(lines(*placed)) == ["XL pays the same price for different shares"]
    assert warnings.repeated_price(lines(placed[0], placed[1] | {"premium": 70})) == []
