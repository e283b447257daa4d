"""Sets what the journal has posted to each account beside the general ledger's trial balance."""

from collections.abc import Iterable

import polars as pl
from polars import col

from ifrs17_pipeline.ledger.journal import USE
from ifrs17_pipeline.problems import described, refuse_rows
from ifrs17_pipeline.schemas.postings import COMPONENTS

SHARED_WITH_OTHERS = ["cash", "opening_equity"]


def posted(movements: pl.DataFrame, accounts: pl.DataFrame) -> pl.DataFrame:
    """One close's net debit to each account, in cents as the journal has it."""
    cents = col("amount").round(2, "half_away_from_zero")
    sides = [
        movements.select(*USE[:-1], item=item, journal=sign * cents)
        for item, sign in (("component", -1), ("account", 1))
    ]
    lines = pl.concat(sides).filter(~col("item").is_in(SHARED_WITH_OTHERS)).join(accounts, on=USE)
    return lines.select(
        "account_code", brought_forward=col("journal") * col("item").is_in(list(COMPONENTS)), journal="journal"
    )


def carried(earlier: pl.DataFrame, same_year: bool) -> pl.DataFrame:
    """Income and expense start each year at nil."""
    return earlier.select("account_code", "brought_forward", journal="journal" if same_year else "brought_forward")


def reconciled(parts: Iterable[pl.DataFrame], trial_balance: pl.DataFrame) -> pl.DataFrame:
    sides = col("debit").is_not_null() | col("credit").is_not_null()
    net = col("debit").fill_null(0) - col("credit").fill_null(0)
    journal = pl.concat(parts).group_by("account_code").agg(col("brought_forward", "journal").sum().round(2))
    own = trial_balance.join(journal, on="account_code", how="semi")
    refuse_rows(
        own.filter(~sides, col("balance").is_null()),
        "{account_code} has no amount.",
        "Give its balance, or 0.",
        "balance",
    )
    refuse_rows(
        own.filter(col("credit") < 0, col("debit").is_null(), (col("credit") <= 0).all()),
        "the credit of {account_code} is negative, as all are.",
        "Give credits as positive amounts.",
        "credit",
    )
    given = own.group_by("account_code").agg(trial_balance=pl.coalesce("balance", net).sum())
    return journal.join(given, on="account_code", how="left").with_columns(
        difference=(col("trial_balance") - col("journal")).round(2)
    )


def differences(accounts: pl.DataFrame, tolerance: float) -> list[str]:
    absent = accounts.filter(col("trial_balance").is_null(), col("journal").abs() > tolerance)
    return [
        *described(
            accounts.filter(col("difference").abs() > tolerance),
            "{account_code} has {trial_balance:,.2f} where the journal gives {journal:,.2f}",
        ),
        *described(absent, "{account_code} is missing, where the journal gives {journal:,.2f}"),
    ]
