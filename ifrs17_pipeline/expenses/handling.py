"""Claims handling costs that the ledger paid (CIA 222095, appendix 2, section 1.2)."""

import polars as pl

from ifrs17_pipeline.problems import described
from ifrs17_pipeline.settings import Settings

OWNER = ["portfolio", "side"]


def paid(allocated: pl.DataFrame, claims: pl.DataFrame) -> pl.DataFrame:
    """Each group's costs, with the share that was spent on earlier claims: their share of its portfolio's payments.

    That share is what the reserve for handling provided for, so it is past service, as the reserve's release is.
    """
    payments = pl.col("paid").abs()
    earlier = (payments * (1 - pl.col("new_share"))).filter(~pl.col("current_year")).sum()
    shares = claims.filter(payments > 0).group_by(OWNER).agg(past_share=earlier / payments.sum())
    costs = allocated.filter(expense_class="claims_handling").group_by(*OWNER, "group_id").agg(pl.col("amount").sum())
    return costs.join(shares, on=OWNER)


def paid_twice(allocated: pl.DataFrame, reserves: pl.DataFrame, opening: pl.DataFrame, settings: Settings) -> list[str]:
    """The portfolios that pay handling costs both in the ledger and in the `claims` input."""
    moves = pl.concat([reserves, opening.with_columns(-pl.col("handling_paid"))])
    in_claims = (
        moves.group_by("portfolio").agg(pl.col("handling_paid").sum()).filter(pl.col("handling_paid").abs() >= 0.005)
    )
    both = in_claims.join(allocated.filter(expense_class="claims_handling"), on="portfolio", how="semi")
    unconfirmed = both.filter(~settings.policy_column("combine_expense_sources"))
    return described(unconfirmed, "{portfolio} pays claims handling in both claims and the expense ledger")
