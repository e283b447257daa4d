"""Incurred claims: the risk adjustment, and the split of their change into finance and service."""

from datetime import date, timedelta

import polars as pl

from ifrs17_pipeline.assets._reading import (
    CURRENT_CURVES,
    LOCKED_IN,
    current_curves,
    curve_gaps,
    curve_names,
    locked_in,
)
from ifrs17_pipeline.claims import current_year, finance, risk
from ifrs17_pipeline.claims.workings import CLAIMS_IFIE, CURRENT_CLAIMS_INTEREST
from ifrs17_pipeline.engine.stage import Check, Close, Output, stage, warning
from ifrs17_pipeline.ledger.currency import at_closing_rate
from ifrs17_pipeline.periods import month_end
from ifrs17_pipeline.problems import Problem, refuse, some
from ifrs17_pipeline.schemas.claims.inputs import MONTHLY_CLAIMS, RISK_ADJUSTMENTS
from ifrs17_pipeline.schemas.claims.ledger import CLAIMS_CONFIDENCE, CLAIMS_RISK
from ifrs17_pipeline.schemas.claims.tables import CLAIM_INPUTS, CLAIM_RESERVES, DISCOUNTED_CLAIMS, PAYMENT_PATTERNS
from ifrs17_pipeline.schemas.groups import GROUPS
from ifrs17_pipeline.schemas.ledger.currency import EXCHANGE_RATES
from ifrs17_pipeline.settings.claims import idle_keys
from ifrs17_pipeline.valuation.reserves import Valuation

PAYMENTS_ADD_UP = Check("payments_add_up", "Each reserve's expected payments add up to it.")
MONTHS_USED = warning(
    "monthly_claims_used",
    "Every segment of monthly_claims has a current accident year that takes its dates.",
    'Check its name, and that its portfolio has current_claims = "average_dates".',
)
SETTINGS_USED = warning(
    "claims_settings_used",
    "Every setting of incurred claims has an effect.",
    "Choose the method that uses it, or remove it.",
)
CARRIED = (CLAIMS_IFIE, CURRENT_CLAIMS_INTEREST, CLAIMS_RISK)
UPSTREAM = (CLAIM_RESERVES, PAYMENT_PATTERNS, DISCOUNTED_CLAIMS, MONTHLY_CLAIMS, RISK_ADJUSTMENTS, EXCHANGE_RATES)


@stage(
    "measurement",
    writes=[*CARRIED, CLAIMS_CONFIDENCE],
    reads=[*UPSTREAM, GROUPS, *CURRENT_CURVES, *LOCKED_IN, *CARRIED],
    needs=CLAIM_INPUTS,
    checks=[PAYMENTS_ADD_UP, MONTHS_USED, SETTINGS_USED],
)
def claims_ifie(close: Close) -> Output:
    """Sets the risk adjustment, and splits the change in incurred claims into interest, rate changes and service."""
    settings, opening_date = close.settings, close.opening or close.date
    names = curve_names(close, close.table(DISCOUNTED_CLAIMS, opening_date), "lic_curve")
    opening, closing = _valuation(close, opening_date, names), _valuation(close, close.date, names)
    valued = finance.values(close.table(CLAIM_RESERVES), closing, settings)
    close.check(PAYMENTS_ADD_UP, finance.unscheduled(valued))
    idle = idle_keys([settings.defaults, *settings.portfolios.values()])
    close.check(SETTINGS_USED, [f"{key} is set, but no method that is chosen uses it" for key in idle])
    given = close.rows(RISK_ADJUSTMENTS, after=close.date - timedelta(1))
    valued = risk.with_risk_adjustment(valued, given, close.earlier(CLAIMS_RISK, close.previous), close.date, settings)
    interest = _current_interest(close, valued, closing.payments)
    earlier = close.earlier(CLAIMS_IFIE, close.opening)
    years = finance.given(valued, earlier, close.rows(GROUPS), opening, closing, settings)
    earlier_interest = close.table(CURRENT_CLAIMS_INTEREST, close.opening) if close.opening else interest
    years = finance.with_current_interest(years, interest, earlier_interest, settings)
    segments = risk.by_segment(valued)
    return {
        CLAIMS_IFIE: finance.workings(years, earlier if close.opening else None, settings),
        CURRENT_CLAIMS_INTEREST: interest,
        CLAIMS_RISK: segments,
        CLAIMS_CONFIDENCE: confidence(close, segments),
    }


def confidence(close: Close, segments: pl.DataFrame) -> pl.DataFrame:
    """In the book's currency, since the entity's level weighs the portfolios by size."""
    amounts, rates = ["present_value", "risk_adjustment"], close.table(EXCHANGE_RATES)
    return risk.confidence(at_closing_rate(segments, amounts, rates, close.settings), close.settings)


def _valuation(close: Close, day: date, needed_curves: list[str]) -> Valuation:
    curves = current_curves(close, needed_curves, day)
    return Valuation(day, close.table(DISCOUNTED_CLAIMS, day), curves, locked_in(close, day))


def _current_interest(close: Close, valued: pl.DataFrame, payments: pl.DataFrame) -> pl.DataFrame:
    first_year = close.calendar.accident_year((close.calendar.year_start(close.date) or close.date) + timedelta(1))
    monthly = close.rows(MONTHLY_CLAIMS, after=month_end(12 * first_year - close.calendar.accident_lead))
    patterns = close.table(PAYMENT_PATTERNS)
    years = current_year.current_years(valued.drop("method"), patterns, monthly, close.date, close.settings)
    using = years.filter(pl.col("method").is_in(["average_dates", "none"]))
    unused = monthly.filter(pl.col("incurred") > 0).join(using, on="segment", how="anti")
    close.check(MONTHS_USED, [f"{name} does not use its monthly claims" for name in unused["segment"].unique().sort()])
    # An estimate of what is left out is no reason to stop for want of a curve.
    built = pl.col("lic_curve").is_in(list(current_curves(close, []).names))
    years = years.filter((pl.col("method") != "none") | built)
    if years.is_empty():
        return CURRENT_CLAIMS_INTEREST.empty()
    sources = current_year.curve_sources(years, monthly, close.date, close.settings)
    needed = dict(sources.group_by("curve_date", maintain_order=True).agg(pl.col("curve").unique()).rows())
    if gaps := {day: found for day, names in needed.items() if (found := curve_gaps(close, names, day))}:
        name, reason = min(gaps[min(gaps)].items())
        message = f"current_claims needs the curve {name} at {some(list(gaps), 12)}. At the first, {reason}."
        refuse([Problem(message, 'Add those quotes to inputs/market, or set current_claims = "none".')])
    history = {day: current_curves(close, names, day) for day, names in needed.items()}
    return current_year.interest(years, payments, sources, history)
