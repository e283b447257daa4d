"""Adds origin quarters and months up to accident years, and keeps a row such as `2015 & prior` in step."""

import polars as pl

from ifrs17_pipeline.intake.source import Findings
from ifrs17_pipeline.intake.survey import Part, distinct_in, surveyed
from ifrs17_pipeline.intake.text.origins import LAST_PLAIN, Origin, Span, periods
from ifrs17_pipeline.periods import month_end_of, month_number_of
from ifrs17_pipeline.problems import row_problems
from ifrs17_pipeline.schemas.base import SOURCE, Input
from ifrs17_pipeline.schemas.claims.inputs import ORIGIN_CLAIMS
from ifrs17_pipeline.schemas.claims.tables import CLAIMS
from ifrs17_pipeline.settings import Settings

DAY, YEAR, MONTHS, PRIOR = pl.col("valuation_date"), pl.col("accident_year"), pl.col("origin_months"), pl.col("prior")
MOST_NAMED = 5


def has_origins(parts: list[Part], spec: Input) -> bool:
    return "accident_year" in spec.columns and (distinct_in(parts, "accident_year") > LAST_PLAIN).any()


def by_year(
    parts: list[Part], spec: Input, settings: Settings, reviews: pl.DataFrame | None, findings: Findings
) -> tuple[Part, pl.DataFrame]:
    """The rows by accident year, and as they were by origin. `reviews` are those of `claims`, for `paid_claims`."""
    rows = _with_periods(pl.concat(part.rows for part in parts).collect(), settings.calendar.accident_lead)
    series = [name for name in spec.key if name not in ("valuation_date", "accident_year")]
    amounts = [name for name, column in spec.columns.items() if column.kind == "amount"]
    faults = _faults(rows, spec, series, settings.calendar.accident_lead)
    if "paid" in spec.columns and not any(len(found) for found, _, _ in faults):
        incremental = settings.policy_column("paid_amounts") == "incremental"
        rows = rows.with_columns(settings.portfolio_of(pl.col("segment"))).with_columns(incremental=incremental)
        rows, absent = _with_settled(rows, reviews, series)
        fix = "Give every origin period at every date, until its unpaid is 0."
        faults.append((absent, "origin {origin} has no row on {valuation_date}, though others of its year have.", fix))
    for found, message, fix in faults:
        findings.errors += row_problems(found, message, fix, "accident_year")[:MOST_NAMED]
    # Sorted, so that a sum does not depend on the order of the rows.
    years = (
        rows.sort("start")
        .group_by(*spec.key, maintain_order=True)
        .agg(
            *(pl.when(pl.col(name).count() > 0).then(pl.col(name).sum()) for name in amounts),
            pl.exclude(*spec.key, *amounts).first(),
        )
    )
    if "paid" in spec.columns and years["prior"].any() and not findings.errors:
        years = _with_gathered(years, reviews, series)
    return surveyed(parts[0].name, years.select(*spec.columns, *SOURCE).lazy(), spec), rows


def origin_claims(*inputs: pl.DataFrame | None) -> list[Part]:
    """The gross rows that are by quarter or month. One that is in both inputs counts once, with its `unpaid`."""
    if not (given := [rows for rows in inputs if rows is not None]):
        return []
    rows = pl.concat([CLAIMS.empty(), *given], how="diagonal")
    rows = rows.filter(MONTHS < 12, pl.col("basis").fill_null("gross") == "gross")
    rows = rows.with_columns(origin_start=month_end_of(pl.col("start") + 1).dt.month_start())
    rows = rows.unique(ORIGIN_CLAIMS.key, keep="first", maintain_order=True).select(*ORIGIN_CLAIMS.columns, *SOURCE)
    return [surveyed(rows["source_file"][0], rows.lazy(), ORIGIN_CLAIMS)] if len(rows) else []


def _with_periods(rows: pl.DataFrame, lead: int) -> pl.DataFrame:
    known = [
        (segment, each.code, str(each), each.span == Span.AND_PRIOR, each.span >= Span.FROM_DAY, *period)
        for segment, codes in rows.group_by("segment").agg(YEAR.drop_nulls().unique()).rows()
        for each, period in periods(map(Origin.of, codes), lead).items()
    ]
    names = ["segment", "code", "origin", "prior", "dated", "accident_year", "start", "origin_months"]
    described = pl.DataFrame(known, names, orient="row")
    return rows.rename({"accident_year": "code"}).join(
        described, on=["segment", "code"], how="left", maintain_order="left"
    )


def _faults(rows: pl.DataFrame, spec: Input, series: list[str], lead: int) -> list[tuple[pl.DataFrame, str, str]]:
    """The rows that have each fault, with its message and fix."""
    start, short = pl.col("start"), MONTHS < 12
    rows = rows.drop_nulls("accident_year").sort("start", "source_row")
    one_date = ["valuation_date", *series]
    a_year_apart = (start.n_unique() > 1) & ((start % 12).n_unique() == 1)
    with_records = spec.name == "ultimates"
    return [
        (
            rows.filter("dated", short).filter(a_year_apart.over("segment")).head(1),
            "the years of {segment} start as {origin} does, which the book's accident years do not.",
            'For years that start with the financial year, set accident_years = "financial" under [calendar].',
        ),
        (
            rows.filter(short, (start + lead) % 12 + MONTHS > 12),
            "origin {origin} lies in two accident years.",
            "Give it by month.",
        ),
        (
            rows.filter(short, not any(column.kind == "amount" for column in spec.columns.values())),
            "{origin} is less than a year, and only amounts can be added up to years.",
            "Give the accident year.",
        ),
        (
            rows.filter(PRIOR, with_records),
            "{origin} gathers years that the claim records keep apart.",
            "Give each year's own row.",
        ),
        (
            rows.filter(short, month_number_of(DAY) <= start),
            "origin {origin} had not begun on {valuation_date}.",
            "Correct the origin or the date.",
        ),
        (
            rows.filter(
                ((start + MONTHS).shift() > start).over(one_date) | (PRIOR & (YEAR.min() < YEAR).over(one_date))
            ),
            "{origin} overlaps another origin period of {segment} on {valuation_date}.",
            "Remove one, so that its claims count once.",
        ),
    ]


def _with_settled(
    rows: pl.DataFrame, reviews: pl.DataFrame | None, series: list[str]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """An origin that is left out once it is settled keeps its paid amount. With the rows come any others left out."""
    year = [*series, "accident_year"]
    origin = [*year, "start"]
    known = pl.concat([CLAIMS.empty(), rows, *([] if reviews is None else [reviews])], how="diagonal")
    known = known.filter(MONTHS < 12, ~pl.col("incremental")).sort("valuation_date")
    dates = rows.filter(MONTHS < 12).group_by(*year, "valuation_date").agg(grain=MONTHS.max())
    absent = (
        dates.join(known.rename({"valuation_date": "since"}), on=year, nulls_equal=True)
        .filter(pl.col("since") <= DAY, pl.col("grain") == MONTHS)
        .join(rows, on=[*origin, "valuation_date"], how="anti", nulls_equal=True)
        .sort("since")
        .unique([*origin, "valuation_date"], keep="last")
    )
    settled = (pl.col("unpaid") == 0).fill_null(False)
    return pl.concat([rows, absent.filter(settled).select(rows.columns)]), absent.filter(~settled)


def _with_gathered(years: pl.DataFrame, reviews: pl.DataFrame | None, series: list[str]) -> pl.DataFrame:
    """A year that is gathered into `2016 & prior` is settled at what it had paid, which that row then leaves out.

    Otherwise those payments would count as made again. Its unpaid amount passes to the gathering year.
    """
    known = years
    if reviews is not None:
        reviewed = reviews.group_by("valuation_date", *series, "accident_year").agg(pl.sum("paid"), PRIOR.any())
        known = pl.concat([years, reviewed], how="diagonal").unique(["valuation_date", *series, "accident_year"])
    added, taken, last = [], [], dict[tuple[object, ...], dict[int, float]]()
    for row in known.sort("valuation_date", "accident_year").iter_rows(named=True):
        paid = last.setdefault(tuple(row[name] for name in series), {})
        earlier = {year: each for year, each in paid.items() if year < row["accident_year"]} if row["prior"] else {}
        own = row["paid"] - (0 if row["incremental"] else sum(earlier.values()))
        paid[row["accident_year"]] = own
        if row["source_file"] is not None:
            taken.append(row | {"paid": own})
            closed = row | {"unpaid": 0.0, "one_off": None}
            added += [
                closed | {"accident_year": y, "paid": 0.0 if row["incremental"] else p} for y, p in earlier.items()
            ]
    return pl.DataFrame([*taken, *added], years.schema)
