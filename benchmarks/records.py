"""A month's close of synthetic policy and claim records: `python -m benchmarks.records [--scale 0.05]`."""

import shutil
import tempfile
from collections.abc import Iterator
from datetime import date
from pathlib import Path

import click
import numpy as np
import polars as pl
from polars import col

from benchmarks import books
from benchmarks.measuring import HEADER, Run, at_most, ifrs17, python
from ifrs17_pipeline.periods import month_number

POLICY_ROWS, CLAIM_ROWS, YEARS, PORTFOLIOS = 10_000_000, 5_000_000, 5, 10
FIRST_DAY, TRANSITION, CLOSE = date(2019, 1, 1), date(2023, 11, 30), date(2023, 12, 31)
DAYS = (CLOSE - FIRST_DAY).days + 1
EVENT, EVENT_DAY = "storm", date(2023, 9, 14)
SETTINGS = f"""
[calendar]
transition_date = {TRANSITION}

[defaults]
risk_adjustment = 0.05

[policies]
premium_cash = "as_written"
"""
EARNED = "sum(premium * least(greatest((DATE '2024-01-01' - effective_date) / (expiry_date - effective_date), 0), 1))"
# The sums alone, by portfolio and by segment.
ONE_PASS = f"""
import sys, duckdb
duckdb.execute('''
    SELECT portfolio, year(effective_date), sum(premium), sum(acquisition), {EARNED}
    FROM read_parquet($1 || '/policies/*') GROUP BY ALL
    UNION ALL
    SELECT segment, year(accident_date), sum(paid), sum(reserve_change), count(*)
    FROM read_parquet($1 || '/claim_transactions/*') GROUP BY ALL
''', [sys.argv[1]]).fetchall()
"""
# The same by group, which needs the start of each row's term and the term in force at each accident.
ONE_PASS_BY_GROUP = f"""
import sys, duckdb
duckdb.execute('''
    WITH terms AS MATERIALIZED (
        SELECT policy_id, expiry_date, portfolio, min(effective_date) AS start, sum(premium) AS written,
               {EARNED} AS earned
        FROM read_parquet($1 || '/policies/*') GROUP BY ALL
    )
    SELECT portfolio, year(start), NULL, sum(written), sum(earned) FROM terms GROUP BY ALL
    UNION ALL
    SELECT portfolio, year(start), year(accident_date), sum(paid), sum(reserve_change)
    FROM read_parquet($1 || '/claim_transactions/*') JOIN terms USING (policy_id)
    WHERE accident_date >= start AND accident_date < expiry_date GROUP BY ALL
''', [sys.argv[1]]).fetchall()
"""


def write_book(root: Path, scale: float) -> None:
    """Five years of annual policies that renew under one number, with a Parquet file for each month's bookings.

    The last month's files are left in `arriving`, for `deliver` to move.
    """
    random = np.random.default_rng(books.SEED)
    terms = _terms(round(POLICY_ROWS * scale * 5 / 6), random)
    policies = _with_endorsements(terms, round(POLICY_ROWS * scale) - len(terms), random)
    claims = _claims(terms, round(CLAIM_ROWS * scale), random)
    names = [f"line-{number}" for number in range(PORTFOLIOS)]
    ratios = pl.DataFrame({"valuation_date": TRANSITION, "portfolio": names, "loss_ratio": 0.65})
    reviews = pl.DataFrame({"valuation_date": TRANSITION, "segment": names, "ibnr": 1e8 * scale})
    years = pl.DataFrame({"accident_year": range(FIRST_DAY.year, CLOSE.year + 1)})
    quotes = pl.concat(books.market(month_number(day)) for day in (TRANSITION, CLOSE))
    books.write_book(
        root, SETTINGS, {"market": quotes, "loss_ratios": ratios, "ultimates": reviews.join(years, how="cross")}
    )
    number, line = pl.format("P{}", "number"), pl.format("line-{}", col("number") % PORTFOLIOS)
    _write_months(root, "policies", policies, policy_id=number, portfolio=line)
    claim_id, event = pl.format("C{}", "claim"), pl.when(accident_date=EVENT_DAY).then(pl.lit(EVENT))
    _write_months(root, "claim_transactions", claims, claim_id=claim_id, policy_id=number, segment=line, event=event)


def treaties(scale: float) -> pl.DataFrame:
    """Ten treaties of the last year, on every portfolio: layers by claim and event, quota shares and a stop loss."""
    names = [f"line-{number}" for number in range(PORTFOLIOS)]
    layer = {"kind": "excess_of_loss", "portfolios": ";".join(names), "premium_rate": 0.01, "reinstatements": 50}
    event, quota_share = layer | {"per": "event", "order": 2}, {"kind": "quota_share", "share": 0.2, "order": 3}
    rows = [
        *(layer | {"retention": size, "limit": size} for size in (25e3, 50e3, 100e3)),
        *(event | {"retention": size * scale, "limit": size * scale} for size in (1e6, 2e6, 4e6)),
        quota_share | {"portfolios": ";".join(names[:4])},
        quota_share | {"portfolios": ";".join(names[4:7]), "commission": 0.25},
        quota_share | {"portfolios": ";".join(names[7:]), "basis": "risk_attaching"},
        layer | {"kind": "stop_loss", "retention": 8e8 * scale, "reinstatements": None, "order": 4},
    ]
    return pl.DataFrame(rows).with_columns(
        treaty_id=pl.format("treaty-{}", pl.int_range(pl.len())), start_date=date(CLOSE.year, 1, 1), end_date=CLOSE
    )


def deliver(root: Path) -> None:
    for path in list((root / "arriving").glob("*/*")):
        path.rename(root / "inputs" / path.parent.name / path.name)


def records(folder: Path, scale: float) -> Iterator[str]:
    """One new month on a book that holds all its earlier records, beside DuckDB's passes over the same files."""
    book, ceding = folder / "book", folder / "ceding"
    write_book(book, scale)
    shutil.copytree(book, ceding)
    treaties(scale).write_csv(ceding / "inputs" / "treaties.csv")
    first, month = _two_closes(book)
    work = f"A month's close of {POLICY_ROWS * scale:,.0f} policy rows and {CLAIM_ROWS * scale:,.0f} claim rows"
    for beside, query in {"by group": ONE_PASS_BY_GROUP, "with no groups": ONE_PASS}.items():
        duckdb = python("-c", query, book / "inputs", tries=2)
        yield at_most(work, month, f"One DuckDB pass {beside}: {duckdb}", month.seconds / duckdb.seconds, 5)
    yield at_most("Its memory", month, f"The first close: {first}", max(month.gigabytes, first.gigabytes), 4, "GB")
    _, ceded = _two_closes(ceding)
    yield at_most("The same with ten treaties", ceded, f"With none: {month}", ceded.seconds / month.seconds, 1.5)


def _two_closes(book: Path) -> tuple[Run, Run]:
    first = ifrs17("run", book)
    deliver(book)
    return first, ifrs17("run", book)


def _day(number: pl.Expr) -> pl.Expr:
    return FIRST_DAY + pl.duration(days=number)


def _terms(count: int, random: np.random.Generator) -> pl.DataFrame:
    policies = count // YEARS
    terms = pl.select(number=pl.int_range(count) % policies, year=(pl.int_range(count) // policies) % YEARS)
    premium = pl.Series(random.lognormal(7, 0.5, count)).round(2)
    start = 365 * col("year") + col("number") // PORTFOLIOS % 365
    return terms.select("number", start=start, effective=start, premium=premium)


def _with_endorsements(terms: pl.DataFrame, count: int, random: np.random.Generator) -> pl.DataFrame:
    """An endorsement takes effect on any day of its term so far, and a third of them return premium."""
    room = (DAYS - col("start")).clip(upper_bound=365)
    changes = terms.sample(count, seed=books.SEED).with_columns(
        effective=col("start") + (room * pl.Series(random.random(count))).cast(pl.Int64),
        premium=(col("premium") * pl.Series(random.uniform(-0.1, 0.2, count))).round(2),
    )
    return pl.concat([terms, changes]).select(
        "number",
        "premium",
        booked_date=_day((col("effective") - 10).clip(lower_bound=0)),
        effective_date=_day(col("effective")),
        expiry_date=_day(col("start") + 365),
        acquisition=(0.15 * col("premium")).round(2),
    )


def _claims(terms: pl.DataFrame, count: int, random: np.random.Generator) -> pl.DataFrame:
    """Each claim is reserved and then paid in two halves, as far as the last close allows."""
    claims, room = -(-count // 3), (DAYS - col("start")).clip(upper_bound=365)
    occurred = terms.sample(claims, seed=books.SEED).select(
        "number",
        claim=pl.int_range(claims),
        day=col("start") + (room * pl.Series(random.random(claims))).cast(pl.Int64),
        half=pl.Series(random.lognormal(7, 1.1, claims)).round(2),
        wait=pl.Series(random.integers(1, 200, claims)),
    )
    wait = pl.min_horizontal("wait", (DAYS - 1 - col("day")) // 2)
    steps = [
        occurred.select(
            "number",
            "claim",
            accident_date=_day(col("day")),
            booked_date=_day(col("day") + step * wait),
            paid=paid * col("half"),
            reserve_change=reserved * col("half"),
        )
        for step, (paid, reserved) in enumerate([(0, 2), (1, -1), (1, -1)])
    ]
    return pl.concat(steps).head(count)


def _write_months(root: Path, name: str, rows: pl.DataFrame, **text: pl.Expr) -> None:
    for (month,), own in rows.group_by(col("booked_date").dt.month_end().alias("month")):
        folder = root / ("arriving" if month == CLOSE else "inputs") / name
        folder.mkdir(parents=True, exist_ok=True)
        own.with_columns(**text).drop("number", "claim", strict=False).write_parquet(folder / f"{month}.parquet")


@click.command()
@click.option("--scale", type=click.FloatRange(0.001), default=1.0, help="Scales the number of rows.")
def main(scale: float) -> None:
    click.echo(HEADER)
    with tempfile.TemporaryDirectory() as folder:
        for line in records(Path(folder), scale):
            click.echo(line)


if __name__ == "__main__":
    main()
