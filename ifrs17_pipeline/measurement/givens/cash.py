"""The cash that moved in the period."""

import numpy as np
import polars as pl

from ifrs17_pipeline.periods import start_instant
from ifrs17_pipeline.schemas.coverage.tables import MODIFICATION_TRANSFERS
from ifrs17_pipeline.schemas.groups import ACTUALS
from ifrs17_pipeline.valuation.groups import OWN_COSTS, Period
from ifrs17_pipeline.valuation.rates import Discounting
from ifrs17_pipeline.valuation.spreading import positions

KINDS = (*ACTUALS.columns["flow"].choices, *MODIFICATION_TRANSFERS.columns["flow"].choices)


def period_cash(actuals: pl.LazyFrame, groups: pl.DataFrame) -> pl.DataFrame:
    """Each day's cash since the opening date. What moved before a new group's recognition joins it then.

    Acquisition cash flows from before recognition are an asset until then, and come back as cash of that day.
    """
    day = pl.col("date")
    acquisition_asset = (pl.col("flow") == "acquisition") & (day < pl.col("start_date"))
    return (
        actuals.join(groups.lazy().select("group_id", "new", "start_date"), on="group_id")
        .filter(pl.when("new").then(~acquisition_asset).otherwise(day > pl.col("start_date")))
        .group_by("group_id", "flow", "date", early=day < pl.col("start_date"))
        .agg(pl.col("amount").sum(), given=(pl.col("origin") == "input").any())
        .sort("group_id", "flow", "date")
        .collect()
    )


def with_cash(groups: pl.DataFrame, cash: pl.DataFrame, locked: Discounting, period: Period) -> pl.DataFrame:
    """The groups with three columns a flow. Reinsurance held is negative, except for `OWN_COSTS`.

    `actual_FLOW` is the period's cash, `early_FLOW` the part from before recognition, and `interest_FLOW` its interest
    to the close on the locked-in curve.
    """
    # Where late cash is carried, what arrives after the first estimate's date counts against that estimate.
    prepaid_by = pl.when(late_premiums="carry").then("first_estimate_date")
    numbered = groups.with_row_index("group").select("group", "group_id", "start", "sign", prepaid_by=prepaid_by)
    rows = cash.join(numbered, on="group_id", maintain_order="left").with_columns(
        amount=pl.col("amount") * pl.when(pl.col("flow").is_in(OWN_COSTS)).then(1).otherwise("sign"),
        early=pl.col("early") & (pl.col("date") <= pl.col("prepaid_by")).fill_null(True),
        instant=pl.max_horizontal("start", start_instant(pl.col("date"))),
    )
    group, amount = rows["group"].cast(pl.Int64).to_numpy(), rows["amount"].to_numpy()
    growth = locked.factor(group, rows["instant"].to_numpy()) / locked.factor(group, period.end)
    cell = group * len(KINDS) + positions(rows["flow"], KINDS)
    measures = {"actual": amount, "early": amount * rows["early"].to_numpy(), "interest": amount * (growth - 1)}
    sums = [np.bincount(cell, v, len(groups) * len(KINDS)).reshape(-1, len(KINDS)) for v in measures.values()]
    names = [f"{measure}_{kind}" for measure in measures for kind in KINDS]
    return groups.hstack(pl.DataFrame(np.hstack(sums, dtype=np.float64), names, orient="row"))
