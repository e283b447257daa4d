"""What a forecast holds as it was: payment patterns, exchange rates, scenarios and treaties' terms."""

from datetime import timedelta

import polars as pl
from polars import col

from ifrs17_pipeline.forecast.period import Ahead, Arrivals
from ifrs17_pipeline.periods import month_number_of
from ifrs17_pipeline.schemas.claims.tables import PATTERNS, PAYMENT_PATTERNS
from ifrs17_pipeline.schemas.ledger.currency import CURRENCY_QUOTES, EXCHANGE_RATES
from ifrs17_pipeline.schemas.participating.inputs import SCENARIOS
from ifrs17_pipeline.schemas.reinsurance.inputs import TREATIES

RENEWED = r" renewed \d{4}-\d\d$"
DAY = timedelta(1)


def held(ahead: Ahead) -> Arrivals:
    """A pattern that came from a triangle is given, so that forecast payments do not move it."""
    rates = ahead.before(EXCHANGE_RATES).select("currency", rate="closing_rate", date=ahead.close)
    patterns = ahead.before(PAYMENT_PATTERNS).filter(~col("source").is_in(["given", "fallback"]), ahead.is_first)
    scenarios = ahead.scan(SCENARIOS).filter(valuation_date=ahead.last).collect()
    return {
        CURRENCY_QUOTES: rates,
        PATTERNS: patterns.with_columns(valuation_date=ahead.close),
        SCENARIOS: scenarios.with_columns(valuation_date=ahead.close),
    }


def renewals(ahead: Ahead) -> Arrivals:
    """Each treaty that ends with no successor, again and again for the same term, until one outlasts the period."""
    known, renewed = ahead.rows(TREATIES), []
    while ahead.settings.forecast.treaties == "renew" and len(ending := _ending(known, ahead)):
        start, months = (
            col("end_date") + DAY,
            month_number_of(col("end_date") + DAY) - month_number_of(col("start_date")),
        )
        renewed.append(
            ending.with_columns(
                treaty_id=col("treaty_id").str.replace(RENEWED, "") + start.dt.strftime(" renewed %Y-%m"),
                start_date=start,
                end_date=start.dt.offset_by(pl.format("{}mo", months.clip(lower_bound=1))) - DAY,
            )
        )
        known = pl.concat([known, renewed[-1]])
    return {TREATIES: pl.concat(renewed)} if renewed else {}


def _ending(treaties: pl.DataFrame, ahead: Ahead) -> pl.DataFrame:
    """A successor is of the same kind, covers one of its portfolios, and starts in the month after it ends."""
    lines = treaties.with_columns(portfolio=col("portfolios").str.split(";")).explode("portfolio")
    lines = lines.with_columns(col("portfolio").str.strip_chars())
    followed = lines.join(lines, on=["kind", "portfolio"], suffix="_next").filter(
        col("start_date_next").is_between("end_date", col("end_date") + 31 * DAY),
        col("treaty_id") != col("treaty_id_next"),
    )
    in_period = col("end_date").is_between(ahead.last, ahead.close, "left")
    ending = treaties.filter(in_period, "renewed", col("kind") != "adverse_development")
    return ending.join(followed, on="treaty_id", how="anti")
