"""Translates groups in a foreign currency: balances at the closing rate, movements at the average rate."""

from collections.abc import Iterable, Iterator
from datetime import date

import polars as pl

from ifrs17_pipeline.formulas import Traced, Trail, Used
from ifrs17_pipeline.ledger.movements import GROUP, by_component, summed
from ifrs17_pipeline.problems import Problem, refuse
from ifrs17_pipeline.schemas.ledger.currency import (
    CURRENCY_QUOTES,
    EXCHANGE_DIFFERENCES,
    EXCHANGE_DIFFERENCES_OCI,
    EXCHANGE_RATES,
)
from ifrs17_pipeline.schemas.postings import Step
from ifrs17_pipeline.settings import Settings

MAX_AGE_DAYS = 7


def period_rates(quotes: pl.DataFrame, previous: pl.DataFrame, day: date, previous_day: date | None) -> pl.DataFrame:
    """Unless it is given, the average is the mean of the previous closing rate and the quotes since."""
    closing = (
        quotes.sort("date")
        .group_by("currency")
        .agg(
            pl.col("date", "average_rate").last(),
            closing_rate=pl.col("rate").last(),
            since=pl.col("rate").filter(pl.col("date") > previous_day) if previous_day else pl.col("rate").tail(1),
        )
        .filter((day - pl.col("date")).dt.total_days() <= MAX_AGE_DAYS)
    )
    mean = pl.concat_list("opening_rate", "since").list.mean()
    opening = previous.select("currency", opening_rate="closing_rate")
    return closing.join(opening, on="currency", how="left").with_columns(pl.col("average_rate").fill_null(mean))


def _behind_rates(trail: Trail, used: Used) -> Iterator[Used]:
    """The last quote; and unless only that was used, the period's others and the rate at which it opened."""
    own, day = trail.scan(CURRENCY_QUOTES).join(used.rows.lazy(), on="currency", how="semi"), pl.col("date")
    wanted = day == day.max().over("currency")
    if trail.previous and used.figures != ("closing_rate",):
        wanted |= day > trail.previous
        opening = trail.table(EXCHANGE_RATES, trail.previous).join(used.rows, on="currency", how="semi")
        yield Used(EXCHANGE_RATES, opening, trail.previous, ("closing_rate",))
    yield Used(CURRENCY_QUOTES, own.filter(wanted).collect())


BEHIND_RATES = Traced(EXCHANGE_RATES, _behind_rates)


def foreign_portfolios(settings: Settings) -> pl.Expr:
    return settings.currency_column() != settings.entity.currency


def require_rates(frame: pl.DataFrame, rates: pl.DataFrame, settings: Settings, close: date | str = "a close") -> None:
    """Refuses a frame of portfolios if one's currency has no rate."""
    used = set(frame.select("portfolio").unique().select(settings.currency_column()).to_series())
    refuse(
        Problem(f"{name} has no rate in the {MAX_AGE_DAYS} days to {close}.", "Add one to inputs/exchange_rates.")
        for name in sorted(used - {settings.entity.currency, *rates["currency"]})
    )


def at_closing_rate(
    frame: pl.DataFrame, columns: Iterable[str], rates: pl.DataFrame, settings: Settings
) -> pl.DataFrame:
    """A frame of portfolios' own amounts, with those columns in the book's currency."""
    require_rates(frame, rates, settings)
    return frame.with_columns(pl.col(list(columns)) * _rate("closing_rate", rates, settings))


def translated(ledger: pl.DataFrame, opening: pl.DataFrame, rates: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """The ledger in the book's currency, with the exchange differences of the foreign `opening` balances and of it."""
    closing_rate, average_rate = _rate("closing_rate", rates, settings), _rate("average_rate", rates, settings)
    moved = ledger.filter(foreign_portfolios(settings))
    in_oci = moved.filter(account="insurance_finance_oci").with_columns(component=pl.lit("aoci"))
    on_opening = pl.col("amount") * (closing_rate - _rate("opening_rate", rates, settings))
    on_movements = pl.col("amount") * (closing_rate - average_rate)
    differences = pl.concat(
        frame.select(*GROUP, "component", amount=amount)
        for frame, amount in [
            (by_component(opening, "aoci"), on_opening),
            (moved, on_movements),
            (in_oci, on_movements),
        ]
    )
    # The difference on AOCI is a part of the one on the cash flows, so it moves from profit or loss to OCI.
    carrier = pl.when((pl.col("component") == "lrc_pv").any().over("group_id")).then(pl.lit("lrc_pv"))
    on_aoci = (
        differences.with_columns(carrier=carrier.otherwise(pl.lit("lic_pv")))
        .filter(component="aoci")
        .with_columns(component="carrier")
    )
    return summed(
        [
            ledger.with_columns(pl.col("amount") * average_rate),
            _as(EXCHANGE_DIFFERENCES, differences.filter(pl.col("component") != "aoci")),
            _as(EXCHANGE_DIFFERENCES, on_aoci.with_columns(-pl.col("amount"))),
            _as(EXCHANGE_DIFFERENCES_OCI, on_aoci),
        ]
    )


def _rate(column: str, rates: pl.DataFrame, settings: Settings) -> pl.Expr:
    """A rate that is lacking is NaN, which every schema refuses."""
    known = dict(rates.select("currency", column).drop_nulls().rows()) | {settings.entity.currency: 1.0}
    return settings.currency_column().replace_strict(known, default=float("nan"), return_dtype=pl.Float64)


def _as(step: Step, entries: pl.DataFrame) -> pl.DataFrame:
    return entries.with_columns(step=pl.lit(step.name), account=pl.lit(step.account))
