"""Values the commission that has accrued and is not yet settled, as part of the liability for incurred claims."""

from datetime import date

import polars as pl

from ifrs17_pipeline.curves.kernel import Curves
from ifrs17_pipeline.expenses.on_premium.commissions import PART, PURCHASER
from ifrs17_pipeline.periods import end_instant, month_number
from ifrs17_pipeline.settings import Settings

OWNER = ["portfolio", "side"]


def outstanding(parts: pl.DataFrame, opening: pl.DataFrame, day: date) -> pl.DataFrame:
    """What the entity owes at the close, beside what it owed at the opening date. A ceding insurer is owed instead."""
    lowers_premium, is_owed = pl.col("flow") == "premium", PURCHASER & (pl.col("side") == "held")
    sign = pl.when(lowers_premium ^ is_owed).then(-1).otherwise(1)
    closing = parts.filter(~pl.col("settled"), pl.col("accrued") != 0).select(
        *OWNER,
        *PART,
        closing_payable=sign * pl.col("accrued"),
        term_months=end_instant(pl.col("settlement_date")) - month_number(day),
    )
    before = opening.filter(pl.col("closing_payable") != 0).select(
        *OWNER, *PART, opening_payable="closing_payable", opening_factor="closing_factor"
    )
    return closing.join(before, on=[*OWNER, *PART], how="full", coalesce=True).with_columns(
        pl.col("closing_payable", "term_months", "opening_payable").fill_null(0.0),
        pl.col("opening_factor").fill_null(1.0),
    )


def valued(
    payables: pl.DataFrame, opening: Curves, closing: Curves, elapsed_months: int, settings: Settings
) -> pl.DataFrame:
    """Adds the discount factors. A payable that is new has no opening curve to roll."""
    rows = settings.with_policy(payables, "lic_curve", "unwinding", "model")
    rows = rows.with_columns(
        closing_factor=closing.factor(closing.rows(rows["lic_curve"]), rows["term_months"].to_numpy())
    )
    old, new = rows.filter(pl.col("opening_payable") != 0), rows.filter(opening_payable=0)
    term = old["term_months"].to_numpy()
    rolled = opening.rolled_factor(opening.rows(old["lic_curve"]), term, elapsed_months, old["unwinding"])
    return pl.concat([old.with_columns(rolled_factor=rolled), new.with_columns(rolled_factor="closing_factor")])
