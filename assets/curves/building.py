"""From market quotes to discount curves. These stages also serve month-ends that are not closes."""

from collections.abc import Mapping
from datetime import timedelta

import polars as pl

from ifrs17_pipeline.assets.curves import _plots
from ifrs17_pipeline.curves import construction, market_checks
from ifrs17_pipeline.curves.bootstrap import CurveError
from ifrs17_pipeline.curves.quotes import Quotes, latest_quotes, max_ages
from ifrs17_pipeline.curves.ultimate import with_ultimate_rate
from ifrs17_pipeline.engine.stage import Check, Close, Output, stage, warning
from ifrs17_pipeline.intake.text.business_days import as_month_end
from ifrs17_pipeline.periods import month_number
from ifrs17_pipeline.problems import InputError, Problem, refuse
from ifrs17_pipeline.schemas.base import Table
from ifrs17_pipeline.schemas.curves.market import MARKET, MARKET_QUOTES, QUOTES_REACH_MONTH_END, ULTIMATE_RATES
from ifrs17_pipeline.schemas.curves.reference_portfolio import REFERENCE_PORTFOLIOS
from ifrs17_pipeline.schemas.curves.tables import (
    CURVE_GAPS,
    CURVE_PARAMETERS,
    CURVES,
    ILLIQUIDITY_PREMIUMS,
    REFERENCE_CURVES,
)
from ifrs17_pipeline.schemas.forecast import FORECAST_CLOSES
from ifrs17_pipeline.settings.curves import CurveDefinition

RATES_ARE_FRACTIONS = Check(
    "rates_are_fractions",
    "No quote is so large that it is probably a percent.",
    fix="Write 0.5% or 0.005 for half a percent. If the quote is right, raise market.max_rate or market.max_spread.",
)
AS_DESCRIBED = Check(
    "as_described",
    "No file's quotes contradict what market.files says of it.",
    fix="A file with the input's own columns needs its own kind and compounding columns. Correct it or the setting.",
)
WHOLE_CURVES = warning("whole_curves", "Each index's last day has a whole curve.", "Complete or remove them.")
REACHES_OBSERVABLE_TERM = warning("reaches_observable_term", "Quotes span the observable terms.")
NO_JUMP = warning("no_jump", "No quote has jumped since the last close.", "Check it, and its unit.")
NO_MISSING_TERM = warning("no_missing_term", "Each index has the terms that it had at the last close.")
QUOTES_ARE_FRESH = warning("quotes_are_fresh", "No index has stopped, lags its base, or repeats the last close.")
REACH_MONTH_END = warning(
    QUOTES_REACH_MONTH_END,
    "Each base index is quoted on the month's last business day.",
    "Add the later quotes to inputs/market, and run the close again.",
)
NO_NEGATIVE_FORWARD = warning(
    "no_negative_forward",
    "No observable forward rate is negative where the spot rate is positive.",
    "Check the quotes around that term.",
)
IS_ACTUAL = warning("is_actual", "The close is not a forecast.", "Its figures are not actual.")


@stage("curves", writes=[MARKET_QUOTES], reads=[MARKET], checks=[RATES_ARE_FRACTIONS, AS_DESCRIBED, WHOLE_CURVES])
def market_quotes(close: Close) -> Output:
    """Ingests market data: the latest quotes of each index, if they are recent enough to use."""
    market = close.settings.market
    ages = max_ages(close.settings.curves_at(close.date), market)
    oldest = close.date - timedelta(max(market.base_max_age_days, market.spread_max_age_days))
    recent = close.rows(MARKET, after=oldest - timedelta(1))
    quotes = latest_quotes(recent, close.date, ages)
    used = quotes.filter(pl.col("index").is_in(list(ages)))
    close.check(RATES_ARE_FRACTIONS, market_checks.probable_percents(used, market))
    close.check(AS_DESCRIBED, market_checks.contradicted_settings(quotes, market))
    close.check(WHOLE_CURVES, market_checks.passed_over(recent, used))
    return quotes


@stage(
    "curves",
    writes=[REFERENCE_CURVES, CURVE_GAPS, CURVE_PARAMETERS],
    reads=[MARKET_QUOTES, REFERENCE_PORTFOLIOS, ULTIMATE_RATES],
    checks=[REACHES_OBSERVABLE_TERM, NO_JUMP, NO_MISSING_TERM, QUOTES_ARE_FRESH, REACH_MONTH_END],
    preview=_plots.reference_rates,
)
def reference_curves(close: Close) -> Output:
    """Builds each curve's risk-free spot rates and the spread of its reference portfolio."""
    defined = close.settings.curves_at(close.date)
    quoted_on, _ = close.settings.forecast_at(close.date) or (close.date, None)
    quotes = Quotes(close.table(MARKET_QUOTES, quoted_on), quoted_on, close.settings.market)
    bonds, ultimate_rates = close.table(REFERENCE_PORTFOLIOS, quoted_on), close.table(ULTIMATE_RATES, quoted_on)
    built, references, gaps = {}, {}, {}
    for name in (name for name in defined if not defined[name].blend):
        try:
            curve = with_ultimate_rate(defined[name], ultimate_rates, quoted_on)
            references[name] = construction.reference_curve(curve, quotes, bonds.filter(curve=name))
            built[name] = curve
        except CurveError as gap:
            gaps[name] = str(gap)
    gaps |= {name: gaps[part] for name, curve in defined.items() for part in curve.blend if part in gaps}
    close.check(REACHES_OBSERVABLE_TERM, market_checks.short_of_observable_term(built, quotes, bonds))
    if close.calendar.is_close(close.date) and quoted_on == close.date:
        required = list(close.settings.curves) or ([] if built else ["risk_free"])
        refuse(_cannot_build(name, gaps[name], "Add or correct that data.") for name in required if name in gaps)
        _check_quotes(close, quotes, defined, gaps)
        days = {curve.base: quotes.base(curve.base).day for curve in built.values()}
        early = sorted(index for index, day in days.items() if as_month_end(day) < close.date)
        text = "{} has no quotes after {}, which is before the month's last business day"
        close.check(REACH_MONTH_END, [text.format(index, days[index]) for index in early])
    return {
        REFERENCE_CURVES: _stacked(REFERENCE_CURVES, references),
        CURVE_GAPS: pl.DataFrame({"curve": list(gaps), "reason": list(gaps.values())}),
        CURVE_PARAMETERS: pl.DataFrame([_parameters(name, curve) for name, curve in built.items()]),
    }


@stage("curves", writes=[ILLIQUIDITY_PREMIUMS], reads=[REFERENCE_CURVES], preview=_plots.premiums)
def illiquidity_premiums(close: Close) -> Output:
    """Sets each curve's illiquidity premium: ratio × spread + constant."""
    defined, references = close.settings.curves_at(close.date), _by_curve(close.table(REFERENCE_CURVES))
    premiums = {
        name: part.select("term_months", illiquidity_premium=construction.illiquidity_premium(defined[name], part))
        for name, part in references.items()
    }
    return _stacked(ILLIQUIDITY_PREMIUMS, premiums)


@stage(
    "curves",
    writes=[CURVES, FORECAST_CLOSES],
    reads=[REFERENCE_CURVES, CURVE_PARAMETERS, ILLIQUIDITY_PREMIUMS],
    checks=[NO_NEGATIVE_FORWARD, IS_ACTUAL],
    preview=_plots.spot_rates,
)
def curves(close: Close) -> Output:
    """Adds the premium to the risk-free rate, extends each discount curve to its ultimate rate, and blends curves."""
    defined, references = close.settings.curves_at(close.date), _by_curve(close.table(REFERENCE_CURVES))
    premiums, built = _by_curve(close.table(ILLIQUIDITY_PREMIUMS)), {}
    for name, rate in close.table(CURVE_PARAMETERS).select("curve", "ultimate_risk_free_rate").rows():
        curve = defined[name].model_copy(update={"ultimate_risk_free_rate": rate})
        observed = references[name]["risk_free_rate"].to_numpy(), premiums[name]["illiquidity_premium"].to_numpy()
        try:
            built[name] = construction.discount_curve(curve, *observed)
        except CurveError as error:
            raise InputError(_cannot_build(name, f"at {close.date}, {error}", "")) from None
    close.check(NO_NEGATIVE_FORWARD, market_checks.negative_forwards(built, defined))
    blends = {name: c.blend for name, c in defined.items() if c.blend and set(c.blend) <= set(built)}
    built |= {name: construction.blended(weights, built) for name, weights in blends.items()}
    if (forecast := close.settings.forecast_at(close.date)) is None:
        return _stacked(CURVES, built)
    made_from, moving = forecast
    if moving == "forward":
        months = month_number(close.date) - month_number(made_from)
        built = {name: construction.forward(curve, months) for name, curve in built.items()}
    if close.calendar.is_close(close.date):
        close.check(IS_ACTUAL, [f"This close is a forecast, made from that of {made_from}"])
    return {CURVES: _stacked(CURVES, built), FORECAST_CLOSES: pl.DataFrame({"made_from": made_from, "curves": moving})}


def _check_quotes(close: Close, now: Quotes, defined: Mapping[str, CurveDefinition], gaps: Mapping[str, str]) -> None:
    before = Quotes(close.earlier(MARKET_QUOTES, close.previous), close.previous or close.date, now.market)
    used = max_ages(defined, now.market)
    close.check(NO_JUMP, market_checks.jumps(now, before, used))
    close.check(NO_MISSING_TERM, market_checks.missing_terms(now, before, used))
    # A built-in curve may be absent in silence only if the book has never meant to supply its spreads.
    quoted = {*now.rows, *before.rows}
    dropped = [f"{name} is not built: {why}" for name, why in gaps.items() if quoted & set(defined[name].spreads)]
    old = market_checks.yields_older_than_base({name: defined[name] for name in defined if name not in gaps}, now)
    close.check(QUOTES_ARE_FRESH, [*dropped, *old, *market_checks.copied(now, before, used)])


def _cannot_build(name: str, reason: str, fix: str) -> Problem:
    return Problem(f"The curve {name} cannot be built: {reason}.", fix)


def _parameters(name: str, curve: CurveDefinition) -> dict[str, object]:
    effective = curve.changes[-1].effective if curve.changes else None
    given = {key: getattr(curve, key) for key in CURVE_PARAMETERS.columns if key in CurveDefinition.model_fields}
    return {"curve": name, "effective_date": effective, **given}


def _by_curve(frame: pl.DataFrame) -> dict[str, pl.DataFrame]:
    return {name: part for (name,), part in frame.partition_by("curve", as_dict=True).items()}


def _stacked(table: Table, parts: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    return pl.concat([table.empty(), *(p.with_columns(curve=pl.lit(n)) for n, p in parts.items())], how="diagonal")
