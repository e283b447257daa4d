"""The groups that policies form, their positions, and the rows that stand in for other inputs."""

from datetime import date

import polars as pl
from polars import col

from ifrs17_pipeline.periods import month_number_of
from ifrs17_pipeline.policies.earning import DAY, GROUP, UNTIL
from ifrs17_pipeline.policies.terms import ENDS, START
from ifrs17_pipeline.schemas.policies.tables import POLICY_GROUPS, PREMIUM_POSITIONS

CASH = {"premium": "received", "acquisition": "acquisition_paid"}
"""The column of `premium_positions` that holds each flow."""


def formed(covers: pl.DataFrame, unmatched: pl.DataFrame, earlier: pl.DataFrame, close: date) -> pl.DataFrame:
    """Every group so far. One keeps its year and its recognition once it has begun, whatever is booked late."""
    months = month_number_of(ENDS) - month_number_of(START) + (ENDS.dt.day() - START.dt.day()) / 31
    within_a_year = (ENDS - START).dt.total_days() <= 366
    terms = covers.group_by(*GROUP, "profitability", START, ENDS).agg(until=UNTIL.max())
    now = terms.group_by(GROUP).agg(
        issue_year=START.min().dt.year(),
        profitability=pl.when(col("profitability").n_unique() == 1).then(col("profitability").first()),
        recognition_date=pl.when(START.min() <= close).then(START.min()),
        coverage_end=col("until").max() - DAY,
        contract_months=pl.when(within_a_year).then(months.clip(upper_bound=12)).otherwise(months).max(),
    )
    begun = earlier.drop_nulls("recognition_date").select("group_id", "issue_year", "recognition_date")
    of_cash = unmatched.drop_nulls("portfolio").select(
        "portfolio", group_id=pl.format("{}-{}", "portfolio", "year"), issue_year="year"
    )
    others = pl.concat([earlier, of_cash], how="diagonal").join(now, on="group_id", how="anti")
    parts = [POLICY_GROUPS.empty(), now.update(begun, on="group_id"), others.unique("group_id", keep="first")]
    return pl.concat(parts, how="diagonal_relaxed")


def with_cash(groups: pl.DataFrame, earned: pl.DataFrame, owed: pl.DataFrame) -> pl.DataFrame:
    """`premium_positions`. `owed` has the `amount` of each group and `flow` that is written and not settled."""
    unsettled = owed.group_by("group_id").agg(**{f"owed_{flow}": _of(flow).sum() for flow in CASH})
    return (
        groups.select(GROUP)
        .join(earned.drop("portfolio"), on="group_id", how="left")
        .join(unsettled, on="group_id", how="left")
        .fill_null(0.0)
        .with_columns(
            receivable="owed_premium",
            received=col("written") - col("owed_premium"),
            acquisition_paid=col("acquisition") - col("owed_acquisition"),
        )
        .select(list(PREMIUM_POSITIONS.columns))
        .with_columns(col(pl.Float64) + 0.0)
    )


def new_cash(positions: pl.DataFrame, groups: pl.DataFrame, given: pl.DataFrame, close: date) -> pl.DataFrame:
    """The cash of the groups that have begun, less what `actuals` holds already, from either source, as `given`."""
    begun = positions.join(groups.drop_nulls("recognition_date"), on="group_id", how="semi")
    so_far = [begun.select("group_id", flow=pl.lit(flow), amount=name) for flow, name in CASH.items()]
    taken = given.join(begun, on="group_id", how="semi").select("group_id", "flow", -col("amount"))
    changes = pl.concat([*so_far, taken]).group_by("group_id", "flow").agg(col("amount").sum().round(6))
    return changes.filter(col("amount") != 0).with_columns(date=close)


def weights(positions: pl.DataFrame, groups: pl.DataFrame, weighted: pl.DataFrame, close: date) -> pl.DataFrame:
    """Written premium, where a year has several groups and `claim_drivers` weighs none of them."""
    year = ["portfolio", "issue_year"]
    sharing = groups.drop_nulls("recognition_date").filter(
        pl.len().over(year) > 1, ~col("group_id").is_in(weighted["group_id"].implode()).any().over(year)
    )
    return positions.join(sharing, on="group_id", how="semi").select(
        "group_id", weight=col("written").clip(lower_bound=0), estimate_date=close
    )


def _of(flow: str) -> pl.Expr:
    return col("amount") * (col("flow") == flow)
