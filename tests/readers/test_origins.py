from datetime import date

import numpy as np
import polars as pl
import pytest

from ifrs17_pipeline.periods import month_end
from ifrs17_pipeline.schemas.claims.tables import CLAIMS, PAID_CLAIMS, PATTERNS
from tests.readers.files import CLAIMS as HEADER
from tests.readers.files import parquet, read, refusal
from tests.support import close, flat_market, settings_text


def claims(*rows, **settings):
    found = read(HEADER + "\n".join(rows), CLAIMS, **settings).sort("valuation_date", "accident_year")
    return found.select("accident_year", "paid", "unpaid").rows()


@pytest.mark.parametrize(
    "cell",
    [
        *("2021 & prior", "2021 and Prior", "<=2021", "Pre-2022", "2021 et antérieures", "AY2021", "AY 2021", "FY21"),
        *("2021-01-01", "2021-12-31", "31/12/2021", "2021-01-01 00:00:00", "2021Q3", "Q3 2021", "2021-H2", "202107"),
        *("2021-07", "Jul-21", "2021.0"),
    ],
)
def test_spellings_of_an_origin(cell):
    assert claims(f"2021-12-31,auto,{cell},1,2") == [(2021, 1, 2)]


@pytest.mark.parametrize(
    "origins",
    [
        ("2020Q4", "2021Q1", "2021Q3"),
        ("202012", "202101", "202107"),
        ("2020-10-01", "2021-01-01", "2021-07-01"),
        ("2020-12-31", "2021-03-31", "2021-09-30"),
    ],
)
def test_quarters_and_months_add_up_to_years(origins):
    rows = [f"2021-12-31,auto,{origin},{10**at},{2 * 10**at}" for at, origin in enumerate(origins)]
    assert claims(*rows) == [(2020, 1, 2), (2021, 110, 220)]


def test_origins_stored_as_numbers_or_dates():
    for origins in ([202101, 202107], [date(2021, 1, 1), date(2021, 4, 1)]):
        rows = {"valuation_date": date(2021, 12, 31), "segment": "auto", "origin": origins, "paid": [1.0, 2.0]}
        found = read({"paid_claims.parquet": parquet(rows)}, PAID_CLAIMS)
        assert found.select("accident_year", "paid").rows() == [(2021, 3)]


def test_a_wide_triangle_s_ages_run_from_each_origin():
    rest = '[inputs.paid_claims]\nconstants = { segment = "auto" }'
    rows = read("Accident quarter,3,6\n2021Q1,10,15\n2021Q2,20,\n", PAID_CLAIMS, rest=rest).sort("valuation_date")
    assert rows.select("valuation_date", "segment", "paid").rows() == [
        (date(2021, 3, 31), "auto", 10),
        (date(2021, 6, 30), "auto", 15 + 20),
    ]


def test_a_settled_origin_that_is_left_out_keeps_what_it_paid():
    rows = ["2021-06-30,auto,2021Q1,100,0", "2021-06-30,auto,2021Q2,10,50", "2021-09-30,auto,2021Q2,40,20"]
    assert claims(*rows) == [(2021, 110, 50), (2021, 140, 20)]
    assert "2021-01 has no row on 2021-09-30" in refusal(HEADER + "\n".join(rows).replace("100,0", "100,5"), CLAIMS)


def test_a_prior_row_that_takes_in_another_year_pays_nothing_twice():
    rows = [
        "2021-12-31,auto,2019 & prior,900,30",
        "2021-12-31,auto,2020,300,70",
        "2022-12-31,auto,2020 & prior,1240,50",
    ]
    # In 2022, 1240 - 900 - 300 = 40 was paid.
    assert claims(*rows) == [(2019, 900, 30), (2020, 300, 70), (2019, 900, 0), (2020, 340, 50)]


@pytest.mark.parametrize(
    ("origins", "message"),
    [
        (("2021", "2021Q2"), "overlaps"),
        (("2021Q1", "202102"), "overlaps"),
        (("2019", "2020 & prior"), "overlaps"),
        (("2020", "2020 & prior"), "overlaps"),
        (("2022Q1",), "had not begun"),
        (("2021-03-15",), "not a year, quarter or month"),
        (("Prior",), "not a year, quarter or month"),
        (("2020/21",), "accident_years"),
        (("2019-07-01", "2020-07-01"), "accident_years"),
    ],
)
def test_origins_that_could_mislead_are_refused(origins, message):
    assert message in refusal(HEADER + "".join(f"2021-12-31,auto,{origin},1,2\n" for origin in origins), CLAIMS)


def test_only_amounts_are_added_up():
    assert "less than a year" in refusal("segment,age_months,cumulative_paid,accident_year\na,12,0.5,2021Q1", PATTERNS)


@pytest.mark.parametrize(("months", "amounts"), [(3, "cumulative"), (1, "incremental")])
def test_origins_develop_at_their_own_grain(months, amounts):
    """Against a chain ladder worked here. The book grows, so one by year would differ. The last year is running."""
    count, first, random = 30 // months, 12 * 2019, np.random.default_rng(17)
    steps = (
        1.2 ** (np.arange(count)[:, None] * months / 3)
        * 0.8 ** np.arange(count)
        * random.uniform(80, 120, (count, count))
    )
    paid = steps.cumsum(axis=1)
    factors = [paid[: count - age - 1, age + 1].sum() / paid[: count - age - 1, age].sum() for age in range(count - 1)]
    unpaid, rows = dict.fromkeys((2019, 2020, 2021), 0.0), []
    for origin in range(count):
        start, last = month_end(first + origin * months + 1).replace(day=1), count - origin - 1
        unpaid[start.year] += paid[origin, last] * (np.prod(factors[last:]) - 1)
        given = (paid if amounts == "cumulative" else steps)[origin]
        rows += [(month_end(first + (origin + age + 1) * months), "auto", start, given[age]) for age in range(last + 1)]
    settings = settings_text(
        "2021-06-30", "quarterly", defaults=f'missing_unpaid = "chain_ladder"\npaid_amounts = "{amounts}"'
    )
    rows = pl.DataFrame(rows, ["valuation_date", "segment", "accident_year", "paid"], orient="row")
    closed = close(settings, paid_claims=rows, market=flat_market(0, "2021-06-30", "2021-06-30"))
    assert dict(closed.table("claim_positions").select("accident_year", "unpaid").rows()) == pytest.approx(unpaid)
