"""The two recoverability tests of the asset for insurance acquisition cash flows (IFRS 17 paragraph B35D)."""

import polars as pl

from ifrs17_pipeline.problems import described

COST = pl.col("cost").clip(lower_bound=0)
IS_RENEWAL = pl.col("group_id") != pl.col("paying_group")


def impaired(asset: pl.DataFrame) -> pl.DataFrame:
    """The impairments that stand at the close. A test that has no estimate leaves its impairment as it was."""
    group_cost = COST.sum().over("group_id")
    group_excess = (group_cost - pl.col("net_inflow").clip(lower_bound=0)).clip(lower_bound=0)
    by_group = asset.with_columns(
        group_impairment=_spread(group_excess, COST, "group_id").fill_null(pl.min_horizontal("group_impairment", COST))
    )
    # What the first test has already written off these renewals counts towards the second.
    left = pl.when(IS_RENEWAL).then(COST - pl.col("group_impairment")).otherwise(0.0)
    inflow = pl.when(IS_RENEWAL, COST > 0).then("renewal_inflow").otherwise(0.0)
    total_inflow = pl.when(inflow.is_not_null().all().over("paying_group")).then(inflow.sum().over("paying_group"))
    excess = (left.sum().over("paying_group") - total_inflow.clip(lower_bound=0)).clip(lower_bound=0)
    shortfall = (left - inflow.clip(lower_bound=0)).clip(lower_bound=0)
    # Renewals with a net outflow can take the loss past the shortfalls. The rest falls on what the others still hold.
    beyond = (excess - shortfall.sum().over("paying_group")).clip(lower_bound=0)
    loss = _spread(excess - beyond, shortfall, "paying_group") + _spread(beyond, left - shortfall, "paying_group")
    return by_group.with_columns(renewal_impairment=loss.fill_null(pl.min_horizontal("renewal_impairment", left)))


def untested(asset: pl.DataFrame) -> list[str]:
    held = asset.filter(COST > 0)
    return [
        *described(held.filter(pl.col("net_inflow").is_null()), "{group_id} has no net_inflow in future_groups"),
        *described(
            held.filter(IS_RENEWAL, pl.col("renewal_inflow").is_null()),
            "the renewals of {paying_group} in {group_id} have no net_inflow in renewals",
        ),
    ]


def _spread(total: pl.Expr, weight: pl.Expr, over: str) -> pl.Expr:
    whole = weight.sum().over(over)
    return total * pl.when(whole > 0).then(weight / whole).otherwise(0.0)
