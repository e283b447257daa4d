"""The period being measured, and each group's place in it."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from ifrs17_pipeline.periods import end_instant, month_number, start_instant
from ifrs17_pipeline.settings import Settings

POLICY = (
    "model",
    "lrc_curve",
    "oci",
    "non_performance",
    "discount_coverage_units",
    "discount_risk_adjustment",
    "disaggregate_risk_adjustment",
    "expense_acquisition",
    "financing_adjustment",
    "premium_variance",
    "late_premiums",
)
GMA = pl.col("model") == "gma"
PAA = pl.col("model") == "paa"
HELD = pl.col("side") == "held"
LATE_PREMIUMS = pl.when(PAA).then(pl.lit("carry")).otherwise(pl.lit("variance"))
NEEDS_LOCKED_CURVE = GMA | (PAA & pl.col("financing_adjustment"))
OWN_COSTS = ["maintenance", "non_attributable"]
"""The entity pays these for reinsurance held too. Its other flows have the opposite signs."""
LENGTH = pl.col("expires") - pl.col("recognised")
CONTRACT_MONTHS = pl.when("risk_attaching").then(LENGTH).otherwise("contract_months")
"""The longest coverage period of a contract in the group; null if it is not known."""
ATTACHING_MONTHS = pl.col("contract_months").fill_null(12)


@dataclass(frozen=True)
class Period:
    """From one month-end to another. At transition there is no opening date."""

    opening: date | None
    close: date

    @property
    def end(self) -> int:
        return month_number(self.close)


def prepared(
    groups: pl.DataFrame, derecognitions: pl.DataFrame, carried: pl.Series, period: Period, settings: Settings
) -> pl.DataFrame:
    """The groups with their policy and their instants, in months. `carried` names those with an opening state.

    A `new` group is measured from recognition and any other from the opening date: that instant is `start`, and that
    day is `start_date`. `expires` is the end of the contracts' coverage, and `ends` allows for derecognition.
    """
    recognition, is_carried = pl.col("recognition_date"), pl.col("group_id").is_in(carried.implode())
    # Under the PAA the past can be measured in one step. A CSM depends on the path, so it needs an opening balance.
    new = ~is_carried & (PAA | (recognition >= settings.calendar.transition_date))
    ended = derecognitions.lazy().select("group_id", derecognised=end_instant(pl.col("date")))
    return (
        groups.lazy()
        .join(ended, on="group_id", how="left")
        .with_columns(_choice(key, groups, settings) for key in POLICY)
        .with_columns(
            late_premiums=pl.col("late_premiums").cast(pl.String).fill_null(LATE_PREMIUMS),
            carried=is_carried,
            new=new,
            sign=pl.when(HELD).then(-1.0).otherwise(1.0),
            recognised=start_instant(recognition),
            expires=end_instant(pl.col("coverage_end")),
            start_date=pl.when(new).then(recognition).otherwise(period.opening or period.close),
        )
        .with_columns(start=start_instant(pl.col("start_date")), ends=pl.min_horizontal("expires", "derecognised"))
        .sort("group_id")
        .collect()
    )


def _choice(key: str, groups: pl.DataFrame, settings: Settings) -> pl.Expr:
    """A group's own `non_performance` overrides its portfolio's."""
    chosen = settings.policy_column(key)
    return pl.coalesce(key, chosen) if key == "non_performance" and key in groups.columns else chosen


def in_force_at_transition(settings: Settings) -> pl.Expr:
    transition = settings.calendar.transition_date
    return (pl.col("recognition_date") < transition) & (pl.col("coverage_end") > transition)


def share_by_time(instant: pl.Expr) -> pl.Expr:
    """The share of a group's coverage that is provided by an instant, where no coverage units say.

    It is even, except that policies attach to a risk-attaching treaty evenly and each then runs its own term.
    """
    elapsed, term = instant - pl.col("recognised"), ATTACHING_MONTHS
    window = LENGTH - term

    def ramp(delay: pl.Expr | int) -> pl.Expr:
        return (elapsed - delay).clip(lower_bound=0) ** 2 / 2

    return (
        pl.when(instant >= pl.col("ends"))
        .then(1.0)
        .when(pl.col("risk_attaching") & (window > 0) & (term > 0))
        .then((ramp(0) - ramp(window) - ramp(term)) / (window * term))
        .otherwise(elapsed / LENGTH)
    )
