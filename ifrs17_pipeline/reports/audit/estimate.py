"""The estimate from which a group under the general model starts a period, with the contracts that join it.

The warehouse keeps only each close's future cash flows, so these come from the book's projections.
"""

from datetime import date

import numpy as np
import polars as pl
from polars import col

from ifrs17_pipeline.problems import InputError
from ifrs17_pipeline.reports.audit.group import Audited
from ifrs17_pipeline.reports.audit.sql import NoFormulaError
from ifrs17_pipeline.schemas.base import Input
from ifrs17_pipeline.schemas.catalog import feeds
from ifrs17_pipeline.schemas.groups import DERECOGNITIONS, GROUPS, NEW_BUSINESS, PROJECTIONS
from ifrs17_pipeline.valuation.estimates import in_force, summarised, with_new_business
from ifrs17_pipeline.valuation.groups import Period, prepared
from ifrs17_pipeline.valuation.spreading import spread


def opening_estimate(audited: Audited, carried: bool, period: Period) -> pl.DataFrame:
    """Each cash flow and risk release, as a net outflow, with the instants at which it joins, falls due and is paid."""
    settings, day = audited.settings, period.close
    known = pl.Series([audited.group] if carried else [], dtype=pl.String)
    group = prepared(_own(audited, GROUPS, day), _own(audited, DERECOGNITIONS, day), known, period, settings)
    projections = with_new_business(_projections(audited, day).lazy(), _own(audited, NEW_BUSINESS, day))
    estimates = in_force(summarised(projections), group, settings.calendar.transition_date).filter("base")
    dated = estimates.select("origin", "valuation_date", "joins", "entry", "first_month", "since")
    rows = projections.collect().join(dated, on=["origin", "valuation_date"]).filter(col("flow") != "coverage_units")
    if rows.is_empty():
        raise NoFormulaError("no estimate")
    pieces = spread(rows, np.arange(len(rows)))
    flows = (
        rows[pieces.estimate]
        .with_columns(amount=pieces.amount, due=pieces.instant, month=pieces.month)
        .with_columns(
            due=pl.when("joins").then(pl.max_horizontal("due", "entry")).otherwise("due"),
            month=pl.max_horizontal("month", "first_month"),
        )
        .filter(col("month") > col("since"))
    )
    signed = flows.with_columns(col("amount") * _outflow_sign(audited, held=group["side"].item() == "held"))
    return _as_paid(signed, audited.policy.claims_payment_pattern).sort("flow", "due", "paid", "source_row")


def _own(audited: Audited, spec: Input, day: date) -> pl.DataFrame:
    try:
        return audited.book.rows(spec, day).filter(group_id=audited.group).collect()
    except InputError:
        raise NoFormulaError(spec.name) from None


def _projections(audited: Audited, day: date) -> pl.DataFrame:
    fed = [
        audited.rows(table.name, day)
        .drop("valuation_date")
        .rename({"estimate_date": "valuation_date"})
        .with_columns(origin=pl.lit(table.name), source_file=pl.lit(f"the table {table.name}"))
        for table in feeds(PROJECTIONS)
        if table.published
    ]
    return pl.concat([_own(audited, PROJECTIONS, day).with_columns(origin=pl.lit("input")), *fed], how="diagonal")


def _outflow_sign(audited: Audited, held: bool) -> pl.Expr:
    signs = (
        {"premium": 1.0, "claims": audited.policy.non_performance - 1, "maintenance": 1.0}
        if held
        else {"premium": -1.0}
    )
    return col("flow").replace_strict(signs, default=-1.0 if held else 1.0)


def _as_paid(flows: pl.DataFrame, pattern: list[float]) -> pl.DataFrame:
    """With a payment pattern, a claim is paid in the middle of each year after it is incurred."""
    patterned = (col("flow") == "claims") & bool(pattern)
    payments = [
        flows.filter(patterned).with_columns(col("amount") * share, paid=col("due") + 12 * year + 6)
        for year, share in enumerate(pattern)
    ]
    return pl.concat([flows.filter(~patterned).with_columns(paid="due"), *payments])
