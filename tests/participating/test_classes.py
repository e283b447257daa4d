"""Several groups in one dividend class. Rates and assumed returns are nil."""

import pytest

from tests.participating.books import cash, closed, figure, group, line, pool, shared, terms, year_end

LENIENT = "substantial_share = 0.0\nsubstantial_variability = 0.0"


def cohorts(minimum, **more_terms):
    """G and H each pay 1,000 into a fund with a fee of 1%, a year apart, and mature together. Only G has a minimum."""
    return {
        "groups": [group(3), group(3, "H", first_year=2)],
        "dividend_classes": [terms("unit_linked", 0.0, fee_rate=0.01, **more_terms)],
        "shared_projections": [
            shared("premium", 1, 1000, "start"),
            shared("maturity", 3, 1000 * 0.99**3, minimum=minimum),
            shared("premium", 2, 1000, "start", group="H"),
            shared("maturity", 3, 1000 * 0.99**2, group="H"),
        ],
        "underlying_items": [pool(1, 990, 0, 10), pool(2, 1990 * 0.99, 0, 19.9)],
        "actuals": [cash("2021-01-01", "premium", 1000), cash("2022-01-01", "premium", 1000, "H")],
    }


def test_one_groups_unit_linked_benefit_does_not_meet_anothers_guarantee():
    book = closed(cohorts(980), 0, LENIENT, last=year_end(2))
    assert figure(book, "participating_classes", "guarantee_cost", 2) == pytest.approx(980 - 1000 * 0.99**3)


@pytest.mark.parametrize(("model", "choices"), [("vfa", {"guarantee_hedged": 1.0}), ("gma", {"enforceable": False})])
def test_the_guarantees_that_a_new_group_takes_over_are_not_a_move_in_the_market(model, choices):
    inputs = cohorts(980, **choices)
    # H now ends a month sooner.
    inputs["shared_projections"][3] |= {"period_end": "2023-11-30", "amount": 1000 * 0.99 ** (23 / 12)}
    book = closed(inputs, 0, LENIENT, model=model, last=year_end(2))
    assert figure(book, "participating_groups", "new_guarantee", 2) > 4
    assert line(book, "insurance_finance_pl", 2) == pytest.approx(0, abs=1e-9)
