"""The appointed actuary's expense disclosure (CIA 222095, section 6)."""

import polars as pl

from ifrs17_pipeline.schemas.expenses.tables import EXPENSE_GREY_AREAS
from ifrs17_pipeline.settings import Settings

AMOUNT = pl.col("amount")


def disclosure(expenses: pl.DataFrame) -> pl.DataFrame:
    """The five lines, from the year's expenses of every source. Only the ledger's have a category."""
    total, out_of_scope = AMOUNT.sum(), AMOUNT.filter(category="out_of_scope").sum()
    attributable = AMOUNT.filter(pl.col("expense_class") != "not_attributable").sum()
    in_scope = total - out_of_scope
    return expenses.select(
        total_expenses=total,
        out_of_scope=out_of_scope,
        in_scope=in_scope,
        directly_attributable=attributable,
        attributable_share=pl.when(in_scope.round(2) != 0).then(attributable / in_scope),
        from_ledger=AMOUNT.filter(pl.col("category").is_not_null()).sum(),
    )


def grey_areas(expenses: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    views = [
        (category, area.treatment, area.rationale, expenses.filter(category=category)["amount"].sum())
        for category, area in settings.expenses.grey_areas.items()
    ]
    return pl.DataFrame(views, schema=EXPENSE_GREY_AREAS.dtypes, orient="row")


def expenses_among(cash: pl.DataFrame, groups: pl.DataFrame) -> pl.DataFrame:
    """The cash flows that are expenses, each with its class and positive for a cost.

    The acquisition flow of reinsurance held is a commission received, and so is not one. What is calculated on an
    early premium counts at recognition, as no close before that could calculate it.
    """
    flow = pl.col("flow")
    classes = {"acquisition": "acquisition", "maintenance": "maintenance", "non_attributable": "not_attributable"}
    return (
        cash.join(groups, on="group_id")
        .filter((flow != "acquisition") | (pl.col("side") == "issued"))
        .with_columns(
            pl.col("expense_class").fill_null(flow.replace_strict(classes, default=None, return_dtype=pl.String)),
            amount=pl.when(flow == "premium").then(-AMOUNT).otherwise(AMOUNT),
            date=pl.when(origin="input").then("date").otherwise(pl.max_horizontal("date", "recognition_date")),
        )
        .drop_nulls("expense_class")
    )
