"""An incremental extract has no row where nothing was paid. A cumulative triangle with no row has a hole."""

import pytest

from ifrs17_pipeline.problems import InputError
from tests.claims.books import Reserved, by

LADDER = 'missing_unpaid = "chain_ladder"\n'
# Increments at 12, 24, 36 and 48 months.
PAID = {2017: [100, 50, 30, 20], 2018: [120, 60, 40], 2019: [110, 70], 2020: [130]}


def ladder(paid):
    """Each year's unpaid amount, by volume-weighted factors."""
    totals = {year: [sum(amounts[: age + 1]) for age in range(len(amounts))] for year, amounts in paid.items()}
    unpaid = {}
    for year, own in totals.items():
        ultimate = own[-1]
        for age in range(len(own), 4):
            seen = [other for other in totals.values() if len(other) > age]
            ultimate *= sum(other[age] for other in seen) / sum(other[age - 1] for other in seen)
        unpaid[year] = ultimate - own[-1]
    return unpaid


def extract(paid, incremental=True, without=None):
    return [
        {"valuation_date": f"{year + age}-12-31", "segment": "auto", "accident_year": year}
        | {"paid": amount if incremental else sum(amounts[: age + 1])}
        for year, amounts in paid.items()
        for age, amount in enumerate(amounts)
        if (year, age) != without
    ]


@pytest.mark.parametrize(("year", "age"), [(2018, 0), (2017, 1), (2018, 1), (2018, 2), (2019, 1)])
def test_a_missing_increment_is_nil(year, age):
    paid = PAID | {year: [0 if at == age else amount for at, amount in enumerate(PAID[year])]}
    book = Reserved(
        LADDER + 'paid_amounts = "incremental"', patterns=None, paid_claims=extract(paid, True, (year, age))
    )
    assert by(book, "claim_reserves", "accident_year", "unpaid") == pytest.approx(ladder(paid))
    assert "triangles_whole" not in book.warnings()


def test_an_extract_that_stops_before_the_close_is_not_taken_to_have_paid_nothing():
    with pytest.raises(InputError, match="auto 2018 has no paid amount on 2021-12-31"):
        Reserved(LADDER + 'paid_amounts = "incremental"', last="2021-12-31", patterns=None, paid_claims=extract(PAID))


def test_a_hole_in_a_cumulative_triangle_is_left_out_and_named():
    book = Reserved(LADDER, patterns=None, paid_claims=extract(PAID, False, (2018, 1)))
    assert "auto 2018 has no paid amount at 24 months" in book.warnings()["triangles_whole"]
    # 2018 is in neither factor that needs its amount at 24 months.
    expected = 130 * (150 + 180) / (100 + 110) * 180 / 150 * 200 / 180 - 130
    assert book.total("claim_reserves", "unpaid", accident_year=2020) == pytest.approx(expected)
