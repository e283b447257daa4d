"""Synthetic property and casualty records. So that the files stay small, each row stands for a block of business."""

from datetime import date

import numpy as np
import polars as pl
from numpy.typing import NDArray
from polars import col

from ifrs17_pipeline.demo._book import CLOSES, TRANSITION, DemoBook, Part, seeded

# Each portfolio's premiums written in 2021, and the loss ratio that it expects.
PORTFOLIOS = {"auto": (138e6, 0.72), "property": (80e6, 0.68), "liability": (34e6, 0.70)}
# Each segment's portfolio, its ultimate claims in 2021, and the share paid by the end of each development year.
SEGMENTS = {
    "auto_liability": ("auto", 60e6, [0.16, 0.36, 0.54, 0.69, 0.81, 0.90, 0.96, 1.0]),
    "auto_damage": ("auto", 37e6, [0.84, 0.99, 1.0]),
    "property": ("property", 52e6, [0.58, 0.90, 0.97, 1.0]),
    "liability": ("liability", 23e6, [0.07, 0.20, 0.36, 0.52, 0.66, 0.78, 0.87, 0.94, 0.98, 1.0]),
}
POLICY_YEARS, ACCIDENT_YEARS = range(2019, 2025), range(2015, 2024)
POLICIES_A_YEAR, CLAIMS_A_YEAR, GROWTH = 240, 150, 1.05
STORM, STORM_DAY, STORM_COST, STORM_CLAIMS = "storm-2023-09", date(2023, 9, 14), 9e6, 40
COMMISSION, MAINTENANCE = 0.13, 0.06
SETTINGS = """
    [policies]
    dimensions = ["province", "broker"]

    [portfolios.auto]
    segments = ["auto_liability", "auto_damage"]
    oci = true
    risk_adjustment = 0.06
    claims_variation = 0.09
    current_claims = "average_dates"

    [portfolios.property]
    risk_adjustment = 0.04
    claims_variation = 0.07
    pattern_method = "development_factors"

    [portfolios.liability]
    oci = true
    unwinding = "expectations"
    risk_adjustment = 0.09
    claims_variation = 0.15
    claims_handling = 0.04

    [claims_risk]
    correlation = 0.5
    """


@Part
def records(book: DemoBook) -> None:
    policies = _with_changes(pl.concat(_terms(name) for name in PORTFOLIOS))
    claims = pl.concat([*(_claims(name, year) for name in SEGMENTS for year in ACCIDENT_YEARS), _storm()])
    transactions = _transactions(_on_policies(claims))
    ratios = [(TRANSITION, name, ratio, MAINTENANCE) for name, (_, ratio) in PORTFOLIOS.items()]
    given = [
        (name, 12 * year, paid)
        for name in ("auto_liability", "liability")
        for year, paid in enumerate(SEGMENTS[name][2], 1)
    ]
    inputs = {
        "policies": _so_far(policies, "booked_date"),
        "receipts": _so_far(_receipts(policies), "date"),
        "claim_transactions": _so_far(transactions, "booked_date"),
        "ultimates": _reviews(transactions),
        "loss_ratios": pl.DataFrame(
            ratios, ["valuation_date", "portfolio", "loss_ratio", "maintenance_ratio"], orient="row"
        ),
        "patterns": pl.DataFrame(given, ["segment", "age_months", "cumulative_paid"], orient="row"),
        "actuals": _maintenance(),
    }
    for name, rows in inputs.items():
        book.add_input(name, "records", rows)
    book.add_settings(SETTINGS)


def _so_far(rows: pl.DataFrame, day: str) -> pl.DataFrame:
    return rows.filter(col(day) <= CLOSES[-1]).sort(day, maintain_order=True)


def _days(count: NDArray[np.int64] | pl.Expr) -> pl.Expr:
    return pl.duration(days=count if isinstance(count, pl.Expr) else pl.lit(pl.Series(count)))


def _terms(portfolio: str) -> pl.DataFrame:
    """Annual policies that renew under the same number, and are booked a little before or after they start."""
    random, count = seeded(portfolio), POLICIES_A_YEAR
    size = random.lognormal(0, 0.4, count)
    policies = pl.DataFrame(
        {
            "policy_id": [f"{portfolio[0].upper()}{number:04}" for number in range(1, count + 1)],
            "portfolio": portfolio,
            "day": np.arange(count) * 365 // count,
            "size": PORTFOLIOS[portfolio][0] * size / size.sum(),
            "province": random.choice(["AB", "BC", "ON", "QC"], count, p=[0.15, 0.15, 0.45, 0.25]),
            "broker": random.choice(["Direct", "National", "Regional"], count),
        }
    ).join(pl.DataFrame({"year": POLICY_YEARS}), how="cross", maintain_order="left_right")
    start = (date(2021, 1, 1) + _days(col("day"))).dt.offset_by(pl.format("{}y", col("year") - 2021))
    return policies.select(
        "policy_id",
        "portfolio",
        booked_date=start + _days(random.integers(-25, 1, len(policies))),
        effective_date=start,
        expiry_date=start.dt.offset_by("1y"),
        premium=col("size") * GROWTH ** (col("year") - 2021),
        province="province",
        broker="broker",
    )


def _with_changes(terms: pl.DataFrame) -> pl.DataFrame:
    """One term in eight has its cover raised or cut part of the way through, and that is booked late."""
    random, changed = seeded("endorsements"), terms.gather_every(8)
    after = random.integers(30, 330, len(changed))
    changed = changed.with_columns(
        col("effective_date") + _days(after),
        col("premium") * pl.Series(random.normal(0, 0.2, len(changed)) * (1 - after / 365)),
    ).with_columns(booked_date=col("effective_date") + _days(random.integers(0, 40, len(changed))))
    rows = pl.concat([terms, changed]).with_columns(col("premium").round(2))
    return rows.with_columns(acquisition=(COMMISSION * col("premium")).round(2))


def _receipts(policies: pl.DataFrame) -> pl.DataFrame:
    """Half is paid soon after booking, and so sometimes in advance, and the rest two months later."""
    delay, half = seeded("receipts").integers(3, 30, len(policies)), (col("premium") / 2).round(2)
    return pl.concat(
        policies.select((col("booked_date") + _days(delay + wait)).alias("date"), "policy_id", amount=amount.round(2))
        for wait, amount in [(0, half), (60, col("premium") - half)]
    )


def _claims(segment: str, year: int) -> pl.DataFrame:
    """Each claim is paid in two halves, in development years that follow the segment's pattern."""
    _, cost, pattern = SEGMENTS[segment]
    random, count = seeded(f"{segment} {year}"), CLAIMS_A_YEAR
    size, occurs = random.lognormal(0, 0.6, count), (np.arange(count) + 0.5) * 365 / count
    development = np.searchsorted(pattern, random.permutation(2 * count).reshape(2, count) / (2 * count))
    opens = np.where(development == 0, occurs, 365 * development)
    paid = np.sort(opens + random.random((2, count)) * (365 * development + 364 - opens), axis=0)
    reported = occurs + (paid[0] - occurs) * random.uniform(0, 0.4, count)
    ultimate = cost * GROWTH ** (year - 2021) * random.lognormal(0, 0.04)
    days = {"accident_date": occurs, "reported": reported, "first": paid[0], "last": paid[1]}
    return pl.DataFrame(
        {
            "claim_id": [f"{segment}-{year}-{number:03}" for number in range(count)],
            "segment": segment,
            "cost": ultimate * size / size.sum(),
            "event": pl.Series([None] * count, dtype=pl.String),
        }
    ).with_columns(
        **{name: date(year, 1, 1) + _days(np.maximum(day, occurs).astype(int)) for name, day in days.items()}
    )


def _storm() -> pl.DataFrame:
    random, count = seeded(STORM), STORM_CLAIMS
    size = random.lognormal(0, 0.6, count)
    waits = {"accident_date": (0, 1), "reported": (1, 12), "first": (20, 90), "last": (120, 400)}
    return pl.DataFrame(
        {
            "claim_id": [f"{STORM}-{number:03}" for number in range(count)],
            "segment": "property",
            "cost": STORM_COST * size / size.sum(),
            "event": STORM,
        }
    ).with_columns(**{name: STORM_DAY + _days(random.integers(*wait, count)) for name, wait in waits.items()})


def _on_policies(claims: pl.DataFrame) -> pl.DataFrame:
    """Claims from before a full year of policies was on file name none."""
    letter = col("segment").replace({name: portfolio[0].upper() for name, (portfolio, *_) in SEGMENTS.items()})
    number = pl.Series(seeded("claimants").integers(1, POLICIES_A_YEAR + 1, len(claims))).cast(pl.String).str.zfill(4)
    on_file = col("accident_date").dt.year() > POLICY_YEARS[0]
    return claims.with_columns(policy_id=pl.when(on_file).then(letter + number))


def _transactions(claims: pl.DataFrame) -> pl.DataFrame:
    """The first reserve is a little short on average, and is put right at the first payment."""
    half = (col("cost") / 2).round(2)
    guess = (col("cost") * pl.Series(seeded("reserves").lognormal(-0.1, 0.15, len(claims)))).round(2)
    steps = [("reported", pl.lit(0.0), guess), ("first", half, half), ("last", half, pl.lit(0.0))]
    facts = col("claim_id", "segment", "policy_id", "event", "accident_date")
    return pl.concat(claims.select(facts, booked_date=day, paid=paid, case_reserve=left) for day, paid, left in steps)


def _reviews(transactions: pl.DataFrame) -> pl.DataFrame:
    """Each quarter the actuary estimates what is still to be paid, a few percent on the safe side."""
    day = col("valuation_date")
    years = (
        pl.DataFrame({"valuation_date": CLOSES[::3]})
        .join(transactions, how="cross")
        .filter(col("accident_date") <= day)
        .group_by(day, "segment", accident_year=col("accident_date").dt.year())
        .agg(col("paid").sum(), later=(col("paid") * (col("booked_date") > day)).sum())
        .sort(day, "segment", "accident_year")
    )
    margin = pl.Series(seeded("reviews").uniform(0.01, 0.03, len(years)))
    return years.select(day, "segment", "accident_year", ultimate=(col("paid") + col("later") * margin).round(2))


def _maintenance() -> pl.DataFrame:
    """Annual policies, written evenly over a year, are on risk for 24 months."""
    rows = [
        (day, f"{name}-{year}", "maintenance", round(MAINTENANCE * size * GROWTH ** (year - 2021) * share / 144, 2))
        for name, (size, _) in PORTFOLIOS.items()
        for day in CLOSES[1:]
        for year, share in [(day.year - 1, 12.5 - day.month), (day.year, day.month - 0.5)]
    ]
    return pl.DataFrame(rows, ["date", "group_id", "flow", "amount"], orient="row")
