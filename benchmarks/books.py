"""Seeded synthetic books of any size."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from ifrs17_pipeline.periods import month_end, month_number

SEED = 17
TERMS = np.array([0.25, 1, 2, 3, 5, 7, 10, 20, 30])
SPREADS = {"provincial": 0.006, "corporate_a": 0.012, "corporate_bbb": 0.018}

GMA_OPENING, GMA_CLOSE = date(2023, 11, 30), date(2023, 12, 31)
MONTHLY_AMOUNTS = {"premium": 1000, "claims": 780, "maintenance": 90, "risk_adjustment": 25, "coverage_units": 500}
PROJECTED_MONTHS, GROUPS_A_FILE, GROUPS_A_PORTFOLIO = 500, 500, 100
GMA_END = month_end(month_number(GMA_CLOSE) + PROJECTED_MONTHS)
ROWS_A_GROUP = 2 * len(MONTHLY_AMOUNTS) * PROJECTED_MONTHS

FIRST_CLAIMS_MONTH = month_number(date(2013, 12, 31))
ACCIDENT_YEARS, SEGMENTS_A_PORTFOLIO = 30, 10


def write_book(root: Path, settings: str, inputs: Mapping[str, pl.DataFrame]) -> None:
    (root / "inputs").mkdir(parents=True)
    (root / "ifrs17.toml").write_text(f'[entity]\nname = "Synthetic"\n{settings}', encoding="utf-8")
    for name, rows in inputs.items():
        (path := root / "inputs" / f"{name}.csv").parent.mkdir(exist_ok=True)
        rows.write_csv(path)


def market(month: int) -> pl.DataFrame:
    """A month-end's risk-free spot rates and spreads."""
    level = 0.025 + 0.012 * np.sin(month / 15) + np.random.default_rng([SEED, month]).normal(0, 0.0005)
    shape = 1 - 0.4 * np.exp(-TERMS / 5)
    return pl.concat(
        pl.DataFrame(
            {"date": month_end(month), "index": index, "term": TERMS, "rate": (size * shape).round(5)}
        ).with_columns(kind=pl.lit("spread" if index in SPREADS else "spot"))
        for index, size in {"risk_free": level, **SPREADS}.items()
    )


def write_gma_book(root: Path, count: int) -> None:
    """Groups that are new in one month. Each has 5,000 rows: a first and a closing estimate of 5 flows by month."""
    number = pl.int_range(count)
    groups = pl.select(
        group_id="group-" + number.cast(pl.String).str.zfill(5),
        portfolio="life-" + (number // GROUPS_A_PORTFOLIO).cast(pl.String),
        recognition_date=GMA_CLOSE.replace(day=1),
        coverage_end=GMA_END,
    )
    random = np.random.default_rng(SEED)
    cash = pl.concat(
        groups.select("group_id", date=GMA_CLOSE, flow=pl.lit(flow)).with_columns(
            amount=(MONTHLY_AMOUNTS[flow] * random.uniform(0.9, 1.1, count)).round(2)
        )
        for flow in ("premium", "claims", "maintenance")
    )
    quotes = pl.concat(market(month_number(day)) for day in (GMA_OPENING, GMA_CLOSE))
    settings = f'[calendar]\ntransition_date = {GMA_OPENING}\n[defaults]\nmodel = "gma"\noci = true\n'
    write_book(root, settings, {"market/first": quotes, "groups": groups, "actuals/first": cash})
    (folder := root / "inputs" / "projections").mkdir()
    for part, some in enumerate(groups.iter_slices(GROUPS_A_FILE)):
        estimates = [_estimate(some["group_id"], day, random) for day in (GMA_OPENING, GMA_CLOSE)]
        pl.concat(estimates).write_parquet(folder / f"part-{part:03}.parquet")


def correct_closing_curve(root: Path) -> None:
    """Adds 10 basis points to the risk-free rates of a GMA book's closing date."""
    quotes = pl.read_csv(path := root / "inputs" / "market" / "first.csv", try_parse_dates=True)
    corrected = (pl.col("date") == GMA_CLOSE) & (pl.col("index") == "risk_free")
    quotes.with_columns(pl.col("rate") + 0.001 * corrected).write_csv(path)


def add_estimate(root: Path, close: int) -> None:
    """A GMA book's quotes, cash and whole new estimate for a later close, counted from transition."""
    inputs, day = root / "inputs", month_end(month := month_number(GMA_OPENING) + close)
    groups = pl.read_csv(inputs / "groups.csv")["group_id"]
    estimate = _estimate(groups, day, np.random.default_rng([SEED, month]))
    estimate.filter(pl.col("period_end") <= GMA_END).write_parquet(inputs / "projections" / f"{day}.parquet")
    market(month).write_csv(inputs / "market" / f"{day}.csv")
    cash = pl.read_csv(inputs / "actuals" / "first.csv").with_columns(date=day)
    cash.write_csv(inputs / "actuals" / f"{day}.csv")


def _estimate(groups: pl.Series, day: date, random: np.random.Generator) -> pl.DataFrame:
    """Flows that run off with lapses. Their levels vary by group, so that some groups are onerous."""
    ends = pl.Series([month_end(month_number(day) + 1 + month) for month in range(PROJECTED_MONTHS)])
    levels = random.uniform(0.85, 1.15, (len(groups), len(MONTHLY_AMOUNTS))) * list(MONTHLY_AMOUNTS.values())
    amounts = levels[..., None] * 0.995 ** np.arange(PROJECTED_MONTHS)
    group, flow, month = np.indices(amounts.shape, np.uint32).reshape(3, -1)
    return pl.select(
        valuation_date=day,
        group_id=groups[group],
        flow=pl.Series(list(MONTHLY_AMOUNTS))[flow],
        period_start=ends.dt.month_start()[month],
        period_end=ends[month],
        amount=pl.Series(amounts.ravel().round(2)),
    )


def write_claims_book(root: Path, segments: int, closes: int) -> None:
    """Segments in portfolios of ten, under the PAA with OCI and a risk adjustment, with a file of claims a month."""
    names, ages = _segment_names(segments), np.arange(12, 12 * ACCIDENT_YEARS + 1, 12)
    settings = (
        f"[calendar]\ntransition_date = {month_end(FIRST_CLAIMS_MONTH)}\n"
        '[transition]\nlocked_in = "transition_date"\n[defaults]\noci = true\nrisk_adjustment = 0.06\n'
    )
    for first in range(0, segments, SEGMENTS_A_PORTFOLIO):
        settings += f"[portfolios.line-{first:03}]\nsegments = {names[first : first + SEGMENTS_A_PORTFOLIO]}\n"
    patterns = {
        "segment": np.repeat(names, len(ages)),
        "age_months": np.tile(ages, segments),
        "cumulative_paid": _share_paid(segments, ages).ravel().round(8),
    }
    write_book(root, settings, {"patterns": pl.DataFrame(patterns)})
    for close in range(closes):
        add_claims_month(root, segments, close)


def add_claims_month(root: Path, segments: int, close: int) -> None:
    """The claims and quotes of one close, counted from transition."""
    day = month_end(month := FIRST_CLAIMS_MONTH + close)
    back = np.arange(ACCIDENT_YEARS)
    ages, size = day.month + 12 * back, np.random.default_rng(SEED).lognormal(15, 0.7, (segments, 1))
    ultimate = size * 1.03 ** (day.year - back - 2013) * np.minimum(ages / 12, 1)
    paid = ultimate * _share_paid(segments, ages)
    unpaid = (ultimate - paid) * np.random.default_rng([SEED, month]).normal(1, 0.01, paid.shape)
    claims = {
        "valuation_date": day,
        "segment": np.repeat(_segment_names(segments), ACCIDENT_YEARS),
        "accident_year": np.tile(day.year - back, segments),
        "paid": paid.ravel().round(2),
        "unpaid": unpaid.ravel().round(2),
    }
    for name, rows in {"claims": pl.DataFrame(claims), "market": market(month)}.items():
        (root / "inputs" / name).mkdir(exist_ok=True)
        rows.write_csv(root / "inputs" / name / f"{day:%Y-%m}.csv")


def _segment_names(segments: int) -> list[str]:
    return [f"segment-{number:03}" for number in range(segments)]


def _share_paid(segments: int, ages: np.ndarray) -> np.ndarray:
    """By segment and age. The mean delay is 2 to 8 years, and all is paid by the age of 30."""
    delay = np.linspace(24, 96, segments)[:, None]
    return np.expm1(-ages / delay) / np.expm1(-12 * ACCIDENT_YEARS / delay)
