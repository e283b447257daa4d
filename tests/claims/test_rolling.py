"""Ceded claims between reviews follow the treaties that are in force, and stay within the gross claims."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.claims.books import Reserved, claims_book, rows
from tests.support import month_ends

ROLLS = 'missing_unpaid = "roll_expected"\nreview_months = 12'
HEADER = "valuation_date,segment,accident_year,paid,unpaid,basis,group_id,one_off"
GROUPS = "group_id,portfolio,recognition_date,coverage_end,side"
EXPIRED = rows("qs-2020,auto,2020-01-01,2020-12-31,held", GROUPS)


def test_claims_ceded_to_a_treaty_that_had_ended_name_it_and_its_dates():
    claims = """2020-12-31,auto,2020,0,0,gross,, 2021-12-31,auto,2021,0,900,gross,,
                2021-12-31,auto,2021,0,300,ceded,qs-2020,"""
    warning = claims_book(claims=rows(claims, HEADER), groups=EXPIRED).warnings()["treaty_in_force"]
    assert "auto 2021 cedes 0.00 paid and 300.00 unpaid, but qs-2020 covers only 2020-01-01 to 2020-12-31" in warning


@pytest.mark.parametrize(("renewal", "ceded"), [("", 0), ("qs-2021,auto,2021-01-01,2021-12-31,held", 75)])
def test_a_new_year_cedes_what_recurs_to_the_renewal_alone(renewal, ceded):
    claims = "2020-12-31,auto,2020,0,1600,gross,,400 2020-12-31,auto,2020,0,500,ceded,qs-2020,200"
    book = Reserved(ROLLS, "quarterly", last="2021-03-31", claims=rows(claims, HEADER), groups=EXPIRED + renewal)
    new = book.table("claim_reserves", accident_year=2021)
    for side, amount in [("issued", (1600 - 400) / 4), ("held", ceded)]:
        own = new.filter(side=side)
        assert abs(own["paid"].sum() + own["unpaid"].sum()) == pytest.approx(amount)
    assert set(new.filter(side="held")["group_id"]) <= {"qs-2021"}


CLOSES = month_ends("2020-09-30", "2021-06-30", 3)
SHARE = st.sampled_from([0, 0.2, 0.7, 1])
REVIEW = st.tuples(st.integers(100, 900), SHARE, SHARE, SHARE, SHARE, st.booleans())


@settings(max_examples=12, deadline=None, derandomize=True, database=None)
@given(REVIEW, st.lists(st.none() | REVIEW, min_size=3, max_size=3), st.sampled_from(["01-01", "03-16", None]))
def test_no_sequence_of_reviews_and_rolls_cedes_more_than_the_gross_claims(first, later, renewed):
    """A later review may be of the gross claims alone, and either side may have one-off claims."""
    claims, paid_before = [], 0
    for day, review in zip(CLOSES, [first, *later], strict=True):
        for year in range(2020, day.year + 1) if review else ():
            ultimate, paid, ceded, one_off, ceded_one_off, both = review
            ultimate = max(ultimate, paid_before)
            paid_before = max(paid_before, ultimate * paid)
            sides = [("gross", "", ultimate, one_off)]
            if (both or day == CLOSES[0]) and (year == 2020 or (renewed and day.month > 3)):
                sides.append(("ceded", f"qs-{year}", ultimate * ceded, ceded_one_off))
            claims += [
                f"{day},auto,{year},{amount * paid},{amount * (1 - paid)},{basis},{group},{amount * once}"
                for basis, group, amount, once in sides
            ]
    groups = EXPIRED + (f"qs-2021,auto,2021-{renewed},2021-12-31,held" if renewed else "")
    book = Reserved(ROLLS, "quarterly", CLOSES[0], CLOSES[-1], claims=rows(" ".join(claims), HEADER), groups=groups)
    for _, year in book.table("claim_reserves").group_by("valuation_date", "accident_year"):
        ultimates = (year.filter(side=side)["paid", "unpaid"].sum_horizontal().sum() for side in ("issued", "held"))
        gross, ceded = map(abs, ultimates)
        assert ceded <= gross + 1e-6
