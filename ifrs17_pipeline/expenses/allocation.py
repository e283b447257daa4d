"""Allocates classified expenses to groups (CIA 222095, section 5.4)."""

import polars as pl

from ifrs17_pipeline.expenses.cents import apportion, in_cents, in_money
from ifrs17_pipeline.expenses.rows import stacked
from ifrs17_pipeline.problems import refuse_rows
from ifrs17_pipeline.schemas.base import SOURCE
from ifrs17_pipeline.schemas.expenses.tables import ALLOCATED_EXPENSES
from ifrs17_pipeline.settings import Settings

UNALLOCATED = "unallocated"
POOL = ["month", "category", "expense_class", "driver", "behaviour", "scope", "side"]
ATTRIBUTABLE = pl.col("expense_class") != "not_attributable"
# Only an acquisition cash flow can wait for its group, as an asset (IFRS 17 paragraph 28B).
TOO_EARLY = (pl.col("recognition_date") > pl.col("month")).fill_null(True) & ~(
    (pl.col("expense_class") == "acquisition") & (pl.col("side") == "issued")
)


def allocate(classified: pl.DataFrame, volumes: pl.DataFrame, groups: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    lines = classified.rename({"portfolio": "scope"}).with_columns(cents=in_cents(pl.col("amount")))
    named = _booked_to_groups(lines.drop_nulls("group_id"), groups)
    rest = lines.filter(pl.col("group_id").is_null())
    pools = rest.filter(ATTRIBUTABLE).group_by(POOL).agg(pl.col("cents").sum()).filter(pl.col("cents") != 0)
    shared = _by_driver(pools.with_row_index("pool"), volumes, groups, settings)
    parts = stacked([named, shared, rest.filter(~ATTRIBUTABLE)])
    return (
        _with_unallocated(parts.with_columns(pl.col("idle_capacity").fill_null(False)))
        .group_by("portfolio", "side", *ALLOCATED_EXPENSES.key)
        .agg(pl.col("volume").max(), amount=in_money(pl.col("cents").sum()))
        .filter(pl.col("amount") != 0)
    )


def _booked_to_groups(lines: pl.DataFrame, groups: pl.DataFrame) -> pl.DataFrame:
    booked = lines.drop("side").join(groups, on="group_id")
    refuse_rows(
        booked.filter(pl.col("scope") != pl.col("portfolio")),
        "The ledger's cost centre {cost_centre!r} puts {group_id} in {scope}, but it is in {portfolio}.",
        "Correct the portfolio or the group in expenses.",
    )
    refuse_rows(
        booked.filter(ATTRIBUTABLE, TOO_EARLY),
        "The ledger's cost centre {cost_centre!r} has {expense_class} for {group_id} in {month:%Y-%m}, before it is "
        "recognised.",
        "Only acquisition can come first: correct the rule, the group or the date.",
    )
    return booked.with_columns(scope="portfolio")


def _by_driver(pools: pl.DataFrame, volumes: pl.DataFrame, groups: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Each pool by volume. A fixed cost is spread over normal capacity if that is more, and the rest lies idle."""
    in_scope = pl.col("scope").is_null() | (pl.col("scope") == pl.col("portfolio"))
    bearers = pools.join(volumes, on=["month", "driver", "side"]).filter(in_scope)
    _require_volumes(pools, bearers, groups)
    _require_one_currency(bearers, settings)
    fixed = bearers.filter(behaviour="fixed").sort("pool", "group_id")
    refuse_rows(
        fixed.filter(pl.col("normal_capacity").is_null()),
        "the driver {driver!r} allocates a fixed cost, and {group_id} has no normal capacity.",
        "Give it in expense_drivers, or make the rule's behaviour variable.",
        "normal_capacity",
    )
    unused = pl.col("normal_capacity").sum() - pl.col("volume").sum()
    idle = fixed.group_by("pool").agg(weight=unused).filter(pl.col("weight") > 0).join(pools, on="pool")
    claims = [bearers.with_columns(weight="volume"), idle.with_columns(idle_capacity=True)]
    return apportion(stacked(claims), "pool", ["group_id"])


def _require_volumes(pools: pl.DataFrame, bearers: pl.DataFrame, groups: pl.DataFrame) -> None:
    totals = pools.join(bearers.group_by("pool").agg(pl.col("volume").sum()), on="pool", how="left")
    refuse_rows(
        totals.filter(pl.col("volume").fill_null(0) == 0).with_columns(
            fault=pl.when(pl.col("volume").is_null()).then(pl.lit("missing")).otherwise(pl.lit("zero")),
            among=pl.format(" of {}", "scope").fill_null(""),
            amount=pl.col("cents") / 100,
        ),
        "The driver {driver!r} is {fault} in {month:%Y-%m} for the {side} groups{among}, so {amount:,.2f} of "
        "{category} cannot be allocated.",
        "Give its volumes in expense_drivers.",
    )
    given = bearers.drop_nulls(SOURCE.names())
    refuse_rows(
        bearers.filter(TOO_EARLY, pl.col("volume") > 0),
        "the driver {driver!r} gives {group_id} {expense_class} in {month:%Y-%m}, before it is recognised.",
        "Start its volume in the month of its recognition.",
        "period_start",
    )
    # Acquisition falls on new groups alone. Any other cost needs a volume from every group of the portfolio in force.
    month = pl.col("month")
    in_force = (
        given.filter(pl.col("expense_class") != "acquisition")
        .select("month", "driver", "portfolio", "side")
        .unique()
        .join(groups, on=["portfolio", "side"])
        .filter(pl.col("recognition_date") <= month, pl.col("coverage_end") >= month.dt.month_start())
    )
    refuse_rows(
        in_force.join(given, on=["month", "driver", "group_id"], how="anti"),
        "The driver {driver!r} is missing in {month:%Y-%m} for {group_id}, though other groups of {portfolio} have it.",
        "Give its volume in expense_drivers, even if it is 0.",
    )


def _require_one_currency(bearers: pl.DataFrame, settings: Settings) -> None:
    foreign = settings.currency_column() != settings.entity.currency
    refuse_rows(
        bearers.filter(pl.col("scope").is_null(), pl.col("volume") > 0, foreign).drop(SOURCE.names()),
        "The driver {driver!r} would allocate the entity's {category} to {portfolio}, which is in another currency.",
        "Book that portfolio's part to it in expenses, in its own currency, and give it a driver of its own.",
    )


def _with_unallocated(parts: pl.DataFrame) -> pl.DataFrame:
    """Puts what no group bears in a group of its own, for the portfolio if that is known and else for the entity."""
    borne = ATTRIBUTABLE & ~pl.col("idle_capacity")
    unallocated = parts.filter(~borne).with_columns(
        portfolio=pl.col("scope").fill_null(UNALLOCATED),
        group_id=(pl.col("scope") + f"-{UNALLOCATED}").fill_null(UNALLOCATED),
        side=pl.lit("issued"),
        expense_class=pl.lit("not_attributable"),
    )
    return pl.concat([parts.filter(borne), unallocated])
