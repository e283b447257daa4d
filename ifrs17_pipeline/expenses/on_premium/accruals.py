"""Cash that is calculated from premiums, carried from close to close so that a locked one keeps what it had."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from ifrs17_pipeline.expenses.rows import ALWAYS, stacked

KIND = ("group_id", "flow", "expense_class")
AMOUNT = pl.col("amount")


def to_date(
    calculated: pl.DataFrame,
    earlier: pl.DataFrame,
    groups: pl.DataFrame,
    previous: date | None,
    day: date,
    kind: Sequence[str] = KIND,
) -> pl.DataFrame:
    """The `earlier` rows, the period's own, and a row at the close for whatever else the `calculated` total holds.

    Rows are the period's own if they are dated in it, or their group was recognised in it. An undated one has accrued.
    """
    since = previous or ALWAYS
    is_new = pl.col("group_id").is_in(groups.filter(pl.col("recognition_date") > since)["group_id"].implode())
    rows = stacked([earlier, calculated.drop_nulls("date").filter((pl.col("date") > since) | is_new)])
    rest = stacked([calculated, rows.with_columns(-AMOUNT)]).group_by(kind).agg(AMOUNT.sum(), size=AMOUNT.abs().sum())
    real = rest.filter(AMOUNT.abs() > 1e-9 + 1e-13 * pl.col("size"))
    return stacked([rows, real.with_columns(date=day, follows_premium=False)]).sort("date", *kind, "amount")
