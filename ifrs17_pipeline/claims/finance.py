"""Brings together what the workings of incurred claims are given, by group and accident year."""

import polars as pl

from ifrs17_pipeline.claims.exposure import age_months, incurred_share, with_earning_months
from ifrs17_pipeline.claims.rows import HELD
from ifrs17_pipeline.claims.workings import INCURRED_CLAIMS
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.valuation.bases import UNPAID_CURRENT, UNPAID_LOCKED, UNPAID_REPRICED, UNPAID_ROLLED
from ifrs17_pipeline.valuation.reserves import ROW, Valuation, valued

KEY = ["group_id", "accident_year"]
VALUE, LOCKED = pl.col("value"), pl.col(UNPAID_LOCKED.name)
CARRIED = {figure.carries: name for name, figure in INCURRED_CLAIMS.figures.items() if figure.carries}


def values(reserves: pl.DataFrame, closing: Valuation, settings: Settings) -> pl.DataFrame:
    """Each reserve's `value` on the close's current curve, and that on its locked-in one."""
    payments, table = closing.laid_out, closing.payments
    amounts = valued([UNPAID_LOCKED], closing, closing, settings).select(
        *ROW,
        _known(LOCKED),
        scheduled=payments.total(table["amount"]),
        value=payments.total(table["present_value"]),
        value_years=payments.total(table["present_value"] * table["term_months"] / 12),
    )
    return _beside(reserves, amounts, ROW)


def unscheduled(reserves: pl.DataFrame) -> list[str]:
    """The reserves that their expected payments do not add up to."""
    wrong = reserves.filter(~pl.col("scheduled").is_close(pl.col("unpaid"), rel_tol=1e-9, abs_tol=1e-9))
    return [f"{group} {segment} {year}" for group, segment, year in wrong.select(ROW).sort(ROW).rows()]


def given(
    reserves: pl.DataFrame,
    earlier: pl.DataFrame,
    groups: pl.DataFrame,
    opening: Valuation,
    closing: Valuation,
    settings: Settings,
) -> pl.DataFrame:
    """The years of `values` with their risk adjustment `ra`, and those that only the `earlier` workings have."""
    size, names = pl.col("size"), ["portfolio", "side", *KEY]
    # The share is taken on sizes, so that segments whose reserves offset each other cannot inflate it.
    years = reserves.group_by(names).agg(
        pl.col("unpaid", "ra", UNPAID_LOCKED.name).sum(),
        VALUE.sum().alias(UNPAID_CURRENT.name),
        paid_to_date=pl.col("paid").sum(),
        size=VALUE.abs().sum(),
        ra_size=(pl.col("ra") * VALUE.sign()).sum(),
    )
    share = pl.when(size > 0).then(pl.col("ra_size") / size).otherwise(settings.policy_column("risk_adjustment"))
    years = years.with_columns(ra_share=share)
    gone = earlier.join(years, on=KEY, how="anti").select(names)
    years = pl.concat([years, gone], how="diagonal").with_columns(pl.col(pl.Float64).fill_null(0.0))
    moved = valued([UNPAID_ROLLED, UNPAID_REPRICED], opening, closing, settings)
    years = _beside(years, moved.group_by(KEY).agg(_known(pl.col(UNPAID_ROLLED.name, UNPAID_REPRICED.name)).sum()), KEY)
    years = years.join(groups.select("group_id", "non_performance"), on="group_id", how="left")
    failing = pl.col("non_performance").fill_null(settings.policy_column("non_performance"))
    lead = settings.calendar.accident_lead
    year_start = settings.calendar.dates.year_start(closing.day) or closing.day
    return with_earning_months(settings.with_policy(years, "model"), settings).with_columns(
        LOCKED.fill_nan(None),
        measured_ra=pl.when(settings.policy_column("risk_adjustment_method") != "share").then("ra"),
        non_performance_ratio=pl.when(HELD, failing < 1).then(failing / (1 - failing)).otherwise(0.0),
        current_year=age_months(year_start, lead) <= 0,
        new_share=1 - incurred_share(age_months(opening.day, lead)) / incurred_share(age_months(closing.day, lead)),
    )


def with_current_interest(
    years: pl.DataFrame, to_close: pl.DataFrame, to_opening: pl.DataFrame, settings: Settings
) -> pl.DataFrame:
    """Adds the difference of two `current_claims_interest` tables: to be posted or, with no method, as an estimate."""
    still_current = to_opening.join(to_close, on=["portfolio", "accident_year"], how="semi")
    amounts = pl.col("unwinding", "rate_change")
    since_opening = pl.concat([to_close.select(*KEY, amounts), still_current.select(*KEY, -amounts)])
    posted = pl.col("unwinding").is_not_null() & (settings.policy_column("current_claims") != "none")
    return years.join(since_opening.group_by(KEY).sum(), on=KEY, how="left").with_columns(
        current_method=posted,
        current_unwinding=pl.when(posted).then("unwinding").otherwise(0.0),
        current_rate_change=pl.when(posted).then("rate_change").otherwise(0.0),
        current_estimate=pl.when(~posted).then("unwinding"),
    )


def workings(years: pl.DataFrame, earlier: pl.DataFrame | None, settings: Settings) -> pl.DataFrame:
    """At transition there are no `earlier` workings. The close is then its own opening, so nothing moves."""
    if earlier is None:
        earlier = workings(years, INCURRED_CLAIMS.workings.empty(), settings)
    return INCURRED_CLAIMS.calculate(_beside(years, earlier.select(*KEY, *CARRIED).rename(CARRIED), KEY), settings)


def _beside(frame: pl.DataFrame, amounts: pl.DataFrame, key: list[str]) -> pl.DataFrame:
    """A year with no payments expected has a value of nil, which is not a missing value."""
    names = [name for name in amounts.columns if name not in key]
    return frame.join(amounts, on=key, how="left", maintain_order="left").with_columns(pl.col(names).fill_null(0.0))


def _known(value: pl.Expr) -> pl.Expr:
    """A missing value as NaN, where a sum would skip it."""
    return value.fill_null(float("nan"))
