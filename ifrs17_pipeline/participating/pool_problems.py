"""Problems in the terms of dividend classes, their underlying items and their policy accounts."""

from collections.abc import Iterator
from datetime import date

import polars as pl
from polars import col

from ifrs17_pipeline.participating.business import VFA, Participating
from ifrs17_pipeline.participating.experience import Values
from ifrs17_pipeline.periods import latest, month_number

Found = tuple[pl.DataFrame, str, str, str]
"""The rows at wrong, the column to blame, a message with their values in braces, and the fix."""

CLOSED = col("block") == "closed"


def of_pools(business: Participating, before: Values, close: date) -> Iterator[Found]:
    yield from _of_terms(business.terms, business.members)
    yield from _of_items(business, before, close)
    yield from _of_accounts(business, close)


def _of_terms(terms: pl.DataFrame, members: pl.DataFrame) -> Iterator[Found]:
    issued = members.group_by("dividend_class").agg(
        first=col("recognition_date").min(), last=col("recognition_date").max()
    )
    terms = terms.join(issued, on="dividend_class")
    for wrong, column, message, fix in [
        (
            col("sharing").n_unique().over("dividend_class") > 1,
            "sharing",
            "{dividend_class} has rows with both kinds of sharing.",
            "Keep to one.",
        ),
        (
            CLOSED & (col("fee_rate") + col("fee_share") > 0),
            "block",
            "{dividend_class} is a closed block, which is returned to its policyholders in full, but it has a fee.",
            "Remove the fee, or make it an open block.",
        ),
        (
            CLOSED & (col("last") > pl.max_horizontal("first", "valuation_date")),
            "block",
            "{dividend_class} is a closed block, but a group joins it on {last}.",
            "Put the new business in an open block.",
        ),
        (
            (col("sharing") == "unit_linked") & (col("recoupment") | (col("smoothing_years") > 0)),
            "sharing",
            "{dividend_class} is unit-linked, so it has no dividends to smooth or to recoup from.",
            "Leave smoothing_years and recoupment blank.",
        ),
        (
            (col("sharing") == "unit_linked") & col("guarantee_method").is_in(["floored", "unlinked"]),
            "sharing",
            "{dividend_class} is unit-linked, with a guarantee on each benefit that {guarantee_method} would miss.",
            "Choose another guarantee_method for its portfolio.",
        ),
        (
            (col("guarantee_method") == "price") & col("guarantee_price").is_null(),
            "guarantee_price",
            "{dividend_class} has no guarantee_price, which its portfolio's guarantee_method needs.",
            "Give it, or choose another method.",
        ),
        (
            ~VFA & (col("guarantee_hedged") + col("fee_hedged") > 0),
            "guarantee_hedged",
            "{dividend_class} is under the general model, where all financial changes are already finance expense.",
            "Leave guarantee_hedged and fee_hedged blank.",
        ),
        (
            VFA & col("oci") & ~col("holds_underlying_items"),
            "dividend_class",
            "the entity does not hold the items of {dividend_class}, so it has no book yield (IFRS 17 paragraph 89).",
            "Set oci = false for its portfolio.",
        ),
    ]:
        yield terms.filter(wrong), column, message, fix


def _of_items(business: Participating, before: Values, close: date) -> Iterator[Found]:
    terms = latest(business.terms, "dividend_class")
    policy = terms.select("dividend_class", "block", "recoupment", "sharing", book_yield=VFA & col("oci"))
    items = business.underlying_items.join(policy, on="dividend_class")
    closing, reserve = col("valuation_date") == close, col("stabilisation_reserve").is_not_null()
    later = col("valuation_date") > business.settings.calendar.transition_date
    for wrong, column, message, fix in [
        (
            closing & reserve & (col("entity_assets").is_not_null() | CLOSED),
            "stabilisation_reserve",
            "the reserve of {dividend_class} already follows from its entity_assets, or from its being a closed block.",
            "Leave it blank.",
        ),
        (
            closing & (col("entity_assets") > col("fair_value")),
            "entity_assets",
            "the entity's assets in {dividend_class} exceed the pool's fair value.",
            "Correct one of them.",
        ),
        (
            closing & (col("unrecouped") > 0) & ~col("recoupment"),
            "unrecouped",
            "{dividend_class} has an amount to recoup, but its terms allow no recoupment.",
            "Leave it blank, or set recoupment in inputs/dividend_classes.",
        ),
        (
            later & col("book_yield") & col("book_income").is_null(),
            "book_income",
            "{dividend_class} has no book_income, which sets the finance expense in profit or loss (IFRS 17 B134).",
            "Give it, or set oci = false for its portfolio.",
        ),
    ]:
        yield items.filter(wrong), column, message, fix
    held = col("dividend_class").is_in(before.classes.filter(col("fair_value") != 0)["dividend_class"].implode())
    covered = (col("coverage_end") > close) & (col("last_month") > month_number(close)).fill_null(True)
    new = ~col("dividend_class").is_in(before.classes["dividend_class"].implode())
    running = business.members.filter(held | covered | new)
    given = business.underlying_items.filter(closing)
    yield (
        running.select("dividend_class").unique(maintain_order=True).join(given, on="dividend_class", how="anti"),
        "",
        f"The dividend class {{dividend_class}} has no underlying items at {close}.",
        "Add its row to inputs/underlying_items. The last has a fair_value of 0.",
    )


def _of_accounts(business: Participating, close: date) -> Iterator[Found]:
    accounts = business.policy_accounts
    if accounts.is_empty():
        return
    last = latest(accounts, "group_id", "account")
    yield (
        last.join(business.members.filter(VFA), on="group_id", how="anti"),
        "group_id",
        "{group_id} is not a recognised group under the variable fee approach.",
        "Give the account's cash flows in inputs/projections, as investment components.",
    )
    yield (
        last.filter(col("valuation_date") < close, col("balance") > 0),
        "valuation_date",
        f"the {{account}} of {{group_id}} have a balance here, and none at {close}.",
        "Add that row. The last has a balance of 0.",
    )
    yield (
        accounts.filter(col("fixed_rate").is_not_null(), col("spread") != 0),
        "spread",
        "the {account} of {group_id} have a fixed_rate, so no spread applies.",
        "Leave one of them blank.",
    )
