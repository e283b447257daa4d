"""Values incurred claims at each step from the opening date to the close (CIA 222159, sections 10 to 12.3).

The ledger posts the differences between these values; see `schemas.claims_ledger`.
"""

from dataclasses import dataclass
from datetime import date

import polars as pl

from ifrs17_pipeline.claims.exposure import age_months, incurred_share, with_earning_months
from ifrs17_pipeline.curves.kernel import Curves
from ifrs17_pipeline.curves.locked_in import LockedIn
from ifrs17_pipeline.periods import month_number
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.valuation.reserves import ROW, Payments

KEY = ["group_id", "accident_year"]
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
    payments, current, locked = Payments.of(closing.payments), pl.col("value"), pl.col("locked_value")
    table, rows = payments.table, settings.with_policy(payments.reserves, "model", "oci", "unwinding")
    valued = rows.with_columns(
        scheduled=payments.total(table["amount"]),
        value=payments.total(table["present_value"]),
        value_years=payments.total(table["present_value"] * table["term_months"] / 12),
        locked_value=_locked_value(payments, rows, closing.locked_in, closing.day, 0),
    ).select(
        *ROW,
        "scheduled",
        "value",
        "value_years",
        basis_value=_known(pl.when(PAA).then(current).otherwise(locked)),
        aoci=_known(pl.when("oci").then(current - locked).otherwise(0.0)),
    )
    return _beside(reserves, valued, ROW)


def unscheduled(valued: pl.DataFrame) -> list[str]:
    """The reserves that their expected payments do not add up to."""
    wrong = valued.filter(~pl.col("scheduled").is_close(pl.col("unpaid"), rel_tol=1e-9, abs_tol=1e-9))
    return [f"{group} {segment} {year}" for group, segment, year in wrong.select(ROW).sort(ROW).rows()]


def closing_workings(valued: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """The close's own figures by group and accident year, from `values` with their risk adjustment `ra`."""
    size, allowance = pl.col("size"), pl.col("non_performance")
    # The share is taken on sizes, so that segments whose reserves offset each other cannot inflate it.
    sized = valued.with_columns(size=pl.col("value").abs(), ra_size=pl.col("ra") * pl.col("value").sign())
    years = sized.group_by("portfolio", "side", *KEY).agg(
        pl.col("unpaid", "size", "ra_size").sum(),
        pl.col("value", "basis_value", "aoci", "ra").sum().name.prefix("closing_"),
        paid_to_date=pl.col("paid").sum(),
    )
    keys = "risk_adjustment", "disaggregate_risk_adjustment", "non_performance"
    share = pl.when(size > 0).then(pl.col("ra_size") / size).otherwise("risk_adjustment")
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
    gone = earlier.join(latest, on=KEY, how="anti").select(*names, "non_performance_ratio")
    years = pl.concat([latest, gone], how="diagonal").with_columns(pl.col(pl.Float64).fill_null(0.0))
    workings = _beside(years, earlier.select(*KEY, *CARRIED).rename(CARRIED), KEY)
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
    still_current = to_opening.join(to_close, on=["portfolio", "accident_year"], how="semi")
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
    elapsed, payments = month_number(closing.day) - month_number(opening.day), Payments.of(opening.payments)
    rows = settings.with_policy(payments.reserves, "model", "unwinding", "lic_curve")
    current, methods = rows.select(pl.when(PAA).then("lic_curve")).to_series(), rows["unwinding"]
    rolled = payments.value(opening.curves, current, elapsed, methods, elapsed)
    repriced = payments.value(closing.curves, current, 0, pl.repeat("constant", len(rows), eager=True), elapsed)
    if current.has_nulls():
        others = rows.with_columns(group_id=pl.when(~PAA).then("group_id"))
        rolled = rolled.fill_null(_locked_value(payments, others, opening.locked_in, closing.day, elapsed))
        # A locked-in curve moves only while new contracts join the group, and a group that has run off has none.
        relocked = _locked_value(payments, others, closing.locked_in, closing.day, elapsed)
        repriced = repriced.fill_null(relocked).fill_null(rolled)
    moved = rows.with_columns(rolled_value=rolled, repriced_value=repriced)
    return moved.group_by(KEY).agg(_known(pl.col("rolled_value", "repriced_value")).sum())


def _locked_value(payments: Payments, rows: pl.DataFrame, locked_in: LockedIn, day: date, months_on: int) -> pl.Series:
    """Each reserve's value at a date on its group's rolled locked-in curve; null where the group has none."""
    locks = locked_in.attach(rows, "lic")
    age = month_number(day) - locks["locked_in_month"].fill_null(0).to_numpy()
    return payments.value(locked_in.curves, locks["curve_id"], age, locks["unwinding"], months_on)


def _known(value: pl.Expr) -> pl.Expr:
    """A missing value as NaN, which the schema refuses, where a sum would skip it."""
    return value.fill_null(float("nan"))
