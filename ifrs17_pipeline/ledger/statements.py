"""Maps the ledger to balances, the finance split and the statement lines."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from typing import get_args

import polars as pl

from ifrs17_pipeline.ledger.movements import GROUP
from ifrs17_pipeline.periods import Calendar, month_end, month_number
from ifrs17_pipeline.schemas.catalog import steps
from ifrs17_pipeline.schemas.ledger.tables import COMPARATIVES, LINES, STATEMENTS
from ifrs17_pipeline.schemas.postings import FinanceKind

KEY = [*GROUP, "line"]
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


def quarter_start(calendar: Calendar, day: date) -> date | None:
    """The end of the financial quarter before a close's, or the transition date. A yearly book has no quarters."""
    return replace(calendar, months_apart=3).previous(day) if calendar.months_apart <= 3 else None


def statements(
    movements: pl.DataFrame,
    groups: pl.DataFrame,
    earlier: Callable[[date], pl.DataFrame],
    calendar: Calendar,
    day: date,
) -> pl.DataFrame:
    """Every line of every group. `earlier` gives the statements of an earlier close."""
    income = {line: pl.when(entries).then(-pl.col("amount")).otherwise(0.0) for line, entries in LINE_ENTRIES.items()}
    lines = movements.select(*GROUP, **income).group_by(GROUP).sum()
    quiet = groups.select(GROUP).join(lines, on=GROUP, how="anti").with_columns(pl.lit(0.0).alias(n) for n in LINES)
    period = pl.concat([lines, quiet]).unpivot(index=GROUP, variable_name="line", value_name="amount")
    parts = [period.with_columns(year_to_date="amount", quarter_to_date="amount")]

    previous, year_start, quarter = calendar.previous(day), calendar.year_start(day), quarter_start(calendar, day)
    if previous and previous != year_start:
        so_far = _with_quarter(earlier, calendar, previous) if quarter != previous else earlier(previous)
        parts.append(so_far.select(*KEY, "year_to_date", *["quarter_to_date"] * (quarter != previous)))

    openings = {"amount": previous, "quarter_to_date": quarter, "year_to_date": year_start}
    compared = [name for name, opening in openings.items() if opening and a_year_before(opening) >= calendar.transition]
    if compared:
        then = _with_quarter(earlier, calendar, a_year_before(day))
        # A group that has gone since keeps its rows, so that the comparatives add up.
        had_income = pl.any_horizontal(pl.col(compared) != 0).any().over("group_id")
        parts.append(then.filter(had_income).select(*KEY, *(pl.col(n).alias(COMPARATIVES[n]) for n in compared)))

    known = [*(name for name in openings if openings[name]), *(COMPARATIVES[name] for name in compared)]
    missing = {name: pl.lit(None, pl.Float64) for name in STATEMENTS.columns if name not in (*KEY, *known)}
    return pl.concat(parts, how="diagonal").group_by(KEY).agg(pl.col(known).sum()).with_columns(**missing)


def a_year_before(day: date) -> date:
    return month_end(month_number(day) - 12)


def _with_quarter(earlier: Callable[[date], pl.DataFrame], calendar: Calendar, day: date) -> pl.DataFrame:
    """A close's statements. If they were locked without their quarter, it is added up from its closes."""
    stated, start = earlier(day), quarter_start(calendar, day)
    if start is None or not stated["quarter_to_date"].has_nulls():
        return stated
    months = [earlier(close).select(*KEY, quarter_to_date="amount") for close in calendar.closes(day) if close > start]
    both = pl.concat([stated.select(*KEY, "amount", "year_to_date"), *months], how="diagonal")
    return both.group_by(KEY).sum()
