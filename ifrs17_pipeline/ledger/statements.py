"""Maps the ledger to balances, the finance split and the statement lines."""

from typing import get_args

import polars as pl

from ifrs17_pipeline.ledger.movements import GROUP
from ifrs17_pipeline.schemas.catalog import steps
from ifrs17_pipeline.schemas.ledger import LINES
from ifrs17_pipeline.schemas.postings import FinanceKind

HELD = pl.col("side") == "held"
SERVICE = ("insurance_revenue", "insurance_service_expense")
PROFIT = (*SERVICE, "insurance_finance_pl", "other_expenses")
ACCOUNT = pl.col("account")

# The ledger entries that make up each line.
LINE_ENTRIES = {
    "insurance_revenue": (ACCOUNT == "insurance_revenue") & ~HELD,
    "insurance_service_expense": (ACCOUNT == "insurance_service_expense") & ~HELD,
    "reinsurance_result": ACCOUNT.is_in(SERVICE) & HELD,
    "insurance_service_result": ACCOUNT.is_in(SERVICE),
    "insurance_finance_pl": ACCOUNT == "insurance_finance_pl",
    "other_expenses": ACCOUNT == "other_expenses",
    "profit": ACCOUNT.is_in(PROFIT),
    "insurance_finance_oci": ACCOUNT == "insurance_finance_oci",
    "comprehensive_income": ACCOUNT.is_in([*PROFIT, "insurance_finance_oci"]),
}


def balances(components: pl.DataFrame, stated: pl.DataFrame) -> pl.DataFrame:
    """`stated` has the transition approach of the groups that have one."""
    approaches = stated.select("group_id", transition_approach="approach")
    lrc = pl.sum_horizontal("lrc_pv", "lrc_ra", "csm", "lrc_unearned") + (
        pl.col("loss_component") + pl.col("loss_component_offset")
    )
    return components.join(approaches, on="group_id", how="left").with_columns(
        lrc=lrc,
        loss_component=pl.when(HELD).then(0.0).otherwise("loss_component"),
        loss_recovery=pl.when(HELD).then("loss_component").otherwise(0.0),
        carrying_amount=lrc + pl.sum_horizontal("lic_pv", "lic_ra", "acquisition_asset"),
    )


def ifie(movements: pl.DataFrame) -> pl.DataFrame:
    kinds = {step.name: step.finance for step in steps().values() if step.finance}
    liability = pl.when(pl.col("component").str.starts_with("lic_")).then(pl.lit("lic")).otherwise(pl.lit("lrc"))
    amount = pl.col("amount")
    return (
        movements.filter(pl.col("step").is_in(list(kinds)))
        .with_columns(liability=liability, kind=pl.col("step").replace(kinds))
        .group_by(*GROUP, "liability")
        .agg(*(amount.filter(kind=kind).sum().alias(kind) for kind in get_args(FinanceKind)), total=amount.sum())
    )


def statements(movements: pl.DataFrame, groups: pl.DataFrame, earlier_in_year: pl.DataFrame) -> pl.DataFrame:
    """Every line of every group. `earlier_in_year` is the previous close's statements, unless that was a year-end."""
    income = {line: pl.when(entries).then(-pl.col("amount")).otherwise(0.0) for line, entries in LINE_ENTRIES.items()}
    lines = movements.select(*GROUP, **income).group_by(GROUP).sum()
    quiet = groups.select(GROUP).join(lines, on=GROUP, how="anti").with_columns(pl.lit(0.0).alias(n) for n in LINES)
    period = pl.concat([lines, quiet]).unpivot(index=GROUP, variable_name="line", value_name="amount")
    parts = [period.with_columns(year_to_date="amount"), earlier_in_year.with_columns(amount=0.0)]
    return pl.concat(parts, how="diagonal").group_by(*GROUP, "line").agg(pl.col("amount", "year_to_date").sum())
