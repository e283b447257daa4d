"""The contracts first recognised in a period (IFRS 17 paragraph 107), from the workings of each model with a CSM."""

from collections.abc import Sequence

import polars as pl
from polars import col

from ifrs17_pipeline.schemas.catalog import measurements
from ifrs17_pipeline.schemas.ledger.disclosures import NEW_CONTRACT_LINES, NEW_CONTRACTS
from ifrs17_pipeline.settings import Settings

NEW = ["new_inflows", "new_outflows", "new_acquisition", "new_ra", "new_csm", "new_loss"]
WORKINGS = [each.workings for each in measurements() if set(NEW) <= set(each.workings.columns)]


def new_contracts(
    workings: Sequence[pl.DataFrame],
    already_posted: Sequence[pl.DataFrame],
    earlier: pl.DataFrame,
    rates: pl.DataFrame,
    settings: Settings,
) -> pl.DataFrame:
    """At the period's average exchange rate, like the ledger. `earlier` is the previous close's, in the same year."""
    # Each measurement says for itself what is onerous: a smaller loss than was posted is not a profitable contract.
    onerous = col("new_loss") * pl.when(side="held").then(-1).otherwise(1) > 1e-6
    signed = [(frame, sign) for frames, sign in ((workings, 1), (already_posted, -1)) for frame in frames]
    joined = pl.concat(frame.select("portfolio", "side", col(NEW) * sign, onerous=onerous) for frame, sign in signed)
    joined = joined.filter(pl.any_horizontal(col(NEW) != 0))
    if joined.is_empty():
        return earlier.with_columns(amount=0.0)
    average = dict(rates["currency", "average_rate"].rows()) | {settings.entity.currency: 1.0}
    lines = (
        joined.with_columns(
            new_claims=col("new_outflows") - col("new_acquisition"),
            new_premiums=-col("new_inflows"),
            risk_adjustment="new_ra",
            csm="new_csm",
        )
        .unpivot(NEW_CONTRACT_LINES, index=["portfolio", "side", "onerous"], variable_name="line", value_name="amount")
        .with_columns(col("amount") * settings.currency_column().replace_strict(average))
        .with_columns(year_to_date="amount")
    )
    both = pl.concat([lines, earlier.with_columns(amount=0.0)], how="diagonal")
    return both.group_by(NEW_CONTRACTS.key).agg(col("amount", "year_to_date").sum())
