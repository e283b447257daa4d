"""Values incurred claims at each step from the opening date to the close (CIA 222159, sections 10 to 12.3).

The ledger posts the differences between these values; see `schemas.claims_ledger`.
"""

from dataclasses import dataclass
from datetime import date

import polars as pl

from ifrs17_pipeline.claims.exposure import age_months, incurred_share, with_earning_months
from ifrs17_pipeline.curves.kernel import Curves, Floats
from ifrs17_pipeline.curves.locked_in import LockedIn
from ifrs17_pipeline.periods import month_number
from ifrs17_pipeline.settings import Settings

KEY = ["group_id", "accident_year"]
ROW = ["group_id", "segment", "accident_year"]
PAA = pl.col("model") == "paa"
CARRIED = {
    "paid_to_date": "opening_paid",
    "closing_value": "opening_value",
    "closing_basis_value": "opening_basis_value",
    "closing_aoci": "opening_aoci",
    "closing_ra": "opening_ra",
    "ra_finance_share": "opening_ra_finance_share",
}


@dataclass(frozen=True)
class Valuation:
    """Incurred claims as one close measured them."""

    day: date
    payments: pl.DataFrame
    curves: Curves
    locked_in: LockedIn


def values(reserves: pl.DataFrame, closing: Valuation, settings: Settings) -> pl.DataFrame:
    """Each reserve's payments, on the close's current curve and on its locked-in one."""
    payments = settings.with_policy(closing.payments, "model", "oci", "unwinding")
    current, locked = pl.col("present_value"), pl.col("locked_value")
    valued = (
        payments.with_columns(locked_value=_locked_value(payments, closing.locked_in, closing.day))
        .with_columns(
            scheduled="amount",
            value=current,
            value_years=current * pl.col("term_months") / 12,
            basis_value=_known(pl.when(PAA).then(current).otherwise(locked)),
            aoci=_known(pl.when("oci").then(current - locked).otherwise(0.0)),
        )
        .group_by(ROW)
        .agg(pl.col("scheduled", "value", "value_years", "basis_value", "aoci").sum())
    )
    return _beside(reserves, valued, ROW)


def unscheduled(valued: pl.DataFrame) -> list[str]:
    """The reserves that their expected payments do not add up to."""
    wrong = valued.filter(~pl.col("scheduled").is_close(pl.col("unpaid"), rel_tol=1e-9, abs_tol=1e-9))
    return [f"{group} {segment} {year}" for group, segment, year in wrong.select(ROW).sort(ROW).rows()]


def closing_workings(valued: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """The close's own figures by group and accident year, from `values` with their risk adjustment `ra`."""
    value, allowance = pl.col("closing_value"), pl.col("non_performance")
    years = valued.group_by("portfolio", "side", *KEY).agg(
        pl.col("unpaid").sum(),
        pl.col("value", "basis_value", "aoci", "ra").sum().name.prefix("closing_"),
        paid_to_date=pl.col("paid").sum(),
    )
    keys = "risk_adjustment", "disaggregate_risk_adjustment", "non_performance"
    share = pl.when(value != 0).then(pl.col("closing_ra") / value).otherwise("risk_adjustment")
    allowed_for = (pl.col("side") == "held") & (allowance < 1)
    return settings.with_policy(years, *keys).select(
        *years.columns,
        ra_finance_share=share * pl.col("disaggregate_risk_adjustment"),
        non_performance_ratio=pl.when(allowed_for).then(allowance / (1 - allowance)).otherwise(0.0),
    )


def decompose(
    earlier: pl.DataFrame, latest: pl.DataFrame, opening: Valuation, closing: Valuation, settings: Settings
) -> pl.DataFrame:
    """Joins two `closing_workings`, and moves the earlier one's payments to the close."""
    names = ["portfolio", "side", *KEY]
    years = pl.concat([frame.select(*names, "non_performance_ratio") for frame in (latest, earlier)]).unique(KEY)
    workings = _beside(years, latest.drop("portfolio", "side", "non_performance_ratio"), KEY)
    workings = _beside(workings, earlier.select(*KEY, *CARRIED).rename(CARRIED), KEY)
    workings = _beside(workings, _moved_to_close(opening, closing, settings), KEY)
    year_start = settings.calendar.dates.year_start(closing.day) or closing.day
    return with_earning_months(workings, settings).with_columns(
        paid=pl.col("paid_to_date") - pl.col("opening_paid"),
        current_year=age_months(year_start) <= 0,
        new_share=1 - incurred_share(age_months(opening.day)) / incurred_share(age_months(closing.day)),
    )


def with_current_interest(
    workings: pl.DataFrame, to_close: pl.DataFrame, to_opening: pl.DataFrame, settings: Settings
) -> pl.DataFrame:
    """Adds the difference of two `current_claims_interest` tables.

    That interest runs from when the claims were incurred, so it already holds the interest on the year's opening
    payments. Where it is posted, those payments are not rolled as well.
    """
    still_current = to_opening.filter(pl.col("accident_year").is_in(to_close["accident_year"].unique().implode()))
    amounts = pl.col("unwinding", "rate_change")
    since_opening = pl.concat([to_close.select(*KEY, amounts), still_current.select(*KEY, -amounts)])
    totals = since_opening.group_by(KEY).agg(amounts.sum(), measured=1.0)
    posted, opening = pl.col("current_method"), pl.col("opening_value")
    measured, ignored = pl.col("measured") > 0, settings.policy_column("current_claims") == "none"
    already_unwound = pl.col("rolled_value") - opening
    return (
        _beside(workings, totals, KEY)
        .with_columns(current_method=measured & ~ignored)
        .with_columns(
            *(pl.when(posted).then(opening).otherwise(name).alias(name) for name in ("rolled_value", "repriced_value")),
            current_unwinding=pl.when(posted).then("unwinding").otherwise(0.0),
            current_rate_change=pl.when(posted).then("rate_change").otherwise(0.0),
            current_left_out=pl.when(measured & ~posted).then(pl.col("unwinding") - already_unwound).otherwise(0.0),
        )
    )


def _beside(frame: pl.DataFrame, amounts: pl.DataFrame, key: list[str]) -> pl.DataFrame:
    """A year with no payments expected has a value of nil, which is not a missing value."""
    names = [name for name in amounts.columns if name not in key]
    return frame.join(amounts, on=key, how="left", maintain_order="left").with_columns(pl.col(names).fill_null(0.0))


def _moved_to_close(opening: Valuation, closing: Valuation, settings: Settings) -> pl.DataFrame:
    """The opening payments, valued at the close: first as expected, then on the close's own basis curve."""
    elapsed = month_number(closing.day) - month_number(opening.day)
    payments = settings.with_policy(opening.payments, "model", "unwinding", "lic_curve").with_columns(
        pl.col("term_months") - elapsed
    )
    paa, other = payments.filter(PAA), payments.filter(~PAA)
    paa = paa.with_columns(
        rolled_value=_value(paa, opening.curves, "lic_curve", elapsed),
        repriced_value=_value(paa, closing.curves, "lic_curve", 0),
    )
    rolled = _locked_value(other, opening.locked_in, closing.day)
    # A locked-in curve moves only while new contracts join the group, and a group that has run off has none.
    repriced = _locked_value(other, closing.locked_in, closing.day).fill_null(rolled)
    other = other.with_columns(rolled_value=rolled, repriced_value=repriced)
    return pl.concat([paa, other]).group_by(KEY).agg(_known(pl.col("rolled_value", "repriced_value")).sum())


def _locked_value(payments: pl.DataFrame, locked_in: LockedIn, day: date) -> pl.Series:
    """Each payment's value on its group's rolled locked-in curve; null where the group has none."""
    locked = locked_in.attach(payments, "lic").with_row_index().drop_nulls("curve_id")
    values = _value(locked, locked_in.curves, "curve_id", month_number(day) - locked["locked_in_month"].to_numpy())
    return pl.repeat(None, len(payments), dtype=pl.Float64, eager=True).scatter(locked["index"], values)


def _value(payments: pl.DataFrame, curves: Curves, curve_column: str, elapsed_months: Floats | int) -> pl.Series:
    rows, terms = curves.rows(payments[curve_column]), payments["term_months"].to_numpy()
    return payments["amount"] * curves.rolled_factor(rows, terms, elapsed_months, payments["unwinding"])


def _known(value: pl.Expr) -> pl.Expr:
    """A missing value as NaN, which the schema refuses, where a sum would skip it."""
    return value.fill_null(float("nan"))
