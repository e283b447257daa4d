"""What stops participating contracts from being measured, and what a reader of their figures should be warned of."""

from collections.abc import Iterator
from datetime import date

import polars as pl
from polars import col

from ifrs17_pipeline.coverage.scope import Scope
from ifrs17_pipeline.participating.business import CLASS, VFA, Participating
from ifrs17_pipeline.participating.experience import Experience, Values
from ifrs17_pipeline.periods import month_number
from ifrs17_pipeline.problems import MOST_SHOWN, Problem, nearest
from ifrs17_pipeline.schemas.participating_inputs import BENEFITS
from ifrs17_pipeline.settings import Settings

Fault = tuple[pl.DataFrame, str, str, str]
"""The rows at fault, the column to blame, a message with their values in braces, and the fix."""

CLOSED = col("block") == "closed"


def described(rows: pl.DataFrame, text: str) -> list[str]:
    return [text.format(**row) for row in rows.iter_rows(named=True)]


def _problems(*faults: Fault) -> Iterator[Problem]:
    for rows, column, message, fix in faults:
        for row in rows.head(5 * MOST_SHOWN).iter_rows(named=True):
            yield Problem(message.format(**row), fix, row.get("source_file"), row.get("source_row"), column)


def refusals(business: Participating, before: Values, close: date) -> Iterator[Problem]:
    terms = business.settings.with_policy(
        business.dividend_classes.join(
            business.members.unique("dividend_class").select("dividend_class", "portfolio"), on="dividend_class"
        ),
        *("model", "oci", "guarantee_method", "holds_underlying_items"),
    )
    return _problems(
        *_of_groups(business),
        *_of_projections(business),
        *_of_terms(terms, business.members),
        *_of_items(business, terms, before, close),
        *_of_accounts(business, close),
    )


def _of_groups(business: Participating) -> Iterator[Fault]:
    members, transition = business.members, business.settings.calendar.transition_date
    first_terms = business.dividend_classes.group_by("dividend_class").agg(first_terms=col("valuation_date").min())
    dated = members.with_columns(needed=pl.max_horizontal("recognition_date", transition))
    dated = dated.join(first_terms, on="dividend_class", how="left")
    for fault, column, message, fix in [
        (
            col("group_id").is_duplicated(),
            "group_id",
            "{group_id} is in the dividend class {dividend_class}, and in another.",
            "Give all of its rows in inputs/shared_projections the same dividend_class.",
        ),
        (
            col("portfolio").n_unique().over("dividend_class") > 1,
            "portfolio",
            "{group_id} shares the dividend class {dividend_class} with a group of another portfolio.",
            "Keep each class within one portfolio.",
        ),
        (
            (col("model") == "paa") | (col("side") == "held"),
            "portfolio",
            "{group_id} has shared_projections, which only issued groups under vfa or gma can have.",
            "Set its portfolio's model, or move its cash flows to inputs/projections.",
        ),
        (
            col("recognition_date") == transition,
            "recognition_date",
            "{group_id} is recognised on the transition date, so it is neither in force nor new in a period.",
            "If it is new business, recognise it on the next day.",
        ),
        (
            col("first_estimate") > col("needed"),
            "recognition_date",
            "{group_id} has no estimate of its shared cash flows dated on or before {needed}.",
            "Add it to inputs/shared_projections.",
        ),
        (
            (col("first_terms") > col("needed")).fill_null(True),
            "recognition_date",
            "the dividend class of {group_id}, {dividend_class}, has no terms dated on or before {needed}.",
            "Add them to inputs/dividend_classes.",
        ),
    ]:
        yield dated.filter(fault), column, message, fix


def _of_projections(business: Participating) -> Iterator[Fault]:
    linked = business.dividend_classes.filter(sharing="unit_linked")["dividend_class"]
    unit_linked, flow = CLASS.is_in(linked.implode()), col("flow")
    known = CLASS.is_in(business.dividend_classes["dividend_class"].implode())
    varies = pl.when(unit_linked).then(flow.is_in(BENEFITS)).otherwise(flow == "dividend")
    faults = [
        (col("period_end") < col("period_start"), "period_end", "the period ends before it starts.", "Correct it."),
        (
            col("period_end") > col("valuation_date").dt.offset_by("150y"),
            "period_end",
            "{period_end} is over 150 years after the estimate.",
            "Correct it.",
        ),
        (
            unit_linked & (flow == "dividend"),
            "flow",
            "{group_id} is unit-linked, so it pays no dividends.",
            "Give the payment as a benefit, or set its class's sharing to dividends.",
        ),
        (
            known & ~varies & (col("minimum") != 0),
            "minimum",
            "a {flow} of {group_id} does not vary with the fund, so it has no minimum.",
            "Leave the cell blank.",
        ),
        (
            varies & (col("amount") < 0),
            "amount",
            "a {flow} of {group_id} is negative.",
            "Give it as a positive amount.",
        ),
    ]
    rows = business.shared_projections.filter(pl.any_horizontal(fault for fault, *_ in faults)).head(1000).collect()
    return ((rows.filter(fault), column, message, fix) for fault, column, message, fix in faults if len(rows))


def _of_terms(terms: pl.DataFrame, members: pl.DataFrame) -> Iterator[Fault]:
    issued = members.group_by("dividend_class").agg(
        first=col("recognition_date").min(), last=col("recognition_date").max()
    )
    terms = terms.join(issued, on="dividend_class")
    for fault, column, message, fix in [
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
        yield terms.filter(fault), column, message, fix


def _of_items(business: Participating, terms: pl.DataFrame, before: Values, close: date) -> Iterator[Fault]:
    latest = terms.filter(col("valuation_date") == col("valuation_date").max().over("dividend_class"))
    policy = latest.select("dividend_class", "block", "recoupment", "sharing", book_yield=VFA & col("oci"))
    items = business.underlying_items.join(policy, on="dividend_class")
    closing, reserve = col("valuation_date") == close, col("stabilisation_reserve").is_not_null()
    later = col("valuation_date") > business.settings.calendar.transition_date
    for fault, column, message, fix in [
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
        yield items.filter(fault), column, message, fix
    held = col("dividend_class").is_in(before.classes.filter(col("fair_value") != 0)["dividend_class"].implode())
    covered = (col("coverage_end") > close) & (col("last_month") > month_number(close)).fill_null(True)
    new = ~col("dividend_class").is_in(before.classes["dividend_class"].implode())
    running = business.members.filter(held | covered | (new & (col("coverage_end") >= col("first_estimate"))))
    given = business.underlying_items.filter(closing)
    yield (
        running.select("dividend_class").unique(maintain_order=True).join(given, on="dividend_class", how="anti"),
        "",
        f"The dividend class {{dividend_class}} has no underlying items at {close}.",
        "Add its row to inputs/underlying_items. The last has a fair_value of 0.",
    )


def _of_accounts(business: Participating, close: date) -> Iterator[Fault]:
    accounts = business.policy_accounts
    if accounts.is_empty():
        return
    latest = col("valuation_date") == col("valuation_date").max().over("group_id", "account")
    yield (
        accounts.join(business.members.filter(VFA), on="group_id", how="anti").filter(latest),
        "group_id",
        "{group_id} is not a recognised group under the variable fee approach.",
        "Give the account's cash flows in inputs/projections, as investment components.",
    )
    yield (
        accounts.filter(latest, col("valuation_date") < close, col("balance") > 0),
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


def unmeasurable(
    groups: pl.DataFrame, valued: pl.DataFrame, opened: pl.DataFrame, settings: Settings
) -> Iterator[Problem]:
    """Groups of `vfa` portfolios that lack shared values or, if they were in force at transition, opening balances."""
    transition = settings.calendar.transition_date
    return _problems(
        (
            groups.filter(side="held"),
            "side",
            "{group_id} is reinsurance held, which cannot use the variable fee approach (IFRS 17 B109).",
            "Move it to a portfolio under the general model.",
        ),
        (
            groups.filter(col("coverage_end") > transition, side="issued").join(valued, on="group_id", how="anti"),
            "group_id",
            "{group_id} is under the variable fee approach, but has no shared cash flows.",
            "Add them to inputs/shared_projections, dated on or before its recognition.",
        ),
        (
            groups.filter(col("recognition_date") <= transition)
            .join(valued, on="group_id", how="semi")
            .join(opened, on="group_id", how="anti"),
            "recognition_date",
            f"{{group_id}} is under the variable fee approach and in force at transition, {transition}, so its opening "
            "CSM depends on its history.",
            "A CSM is never assumed: move transition_date to before its recognition.",
        ),
    )


def backward_periods(scoped: Scope) -> Iterator[Problem]:
    if scoped.estimates["backwards"].sum():
        rows = scoped.projections.filter(col("period_end") < col("period_start")).head(100).collect()
        yield from _problems((rows, "period_end", "the period ends before it starts.", "Correct it."))


def unreconciled_pools(experience: Experience) -> list[str]:
    """The tolerance allows for inputs that are rounded to whole units."""
    size = pl.max_horizontal("fair_value", "closing")
    gaps = experience.unexplained().filter(col("gap").abs() > (1e-4 * size).clip(0.02, 2) + 1e-10 * size)
    return described(
        gaps,
        "{dividend_class} opened at {fair_value:,.2f}, took in {cash:,.2f} net, earned {investment_return:,.2f} and "
        "transferred {transfers:,.2f}, but closed at {closing:,.2f}: a gap of {gap:,.2f}",
    )


def unused_classes(business: Participating, close: date) -> list[str]:
    known = set(business.estimates["dividend_class"])
    given = set(business.underlying_items.filter(col("fair_value") > 0, valuation_date=close)["dividend_class"])
    return [f"{name} has underlying items and no group. {nearest(name, known)[:-1]}" for name in sorted(given - known)]


def imprecise(classes: pl.DataFrame) -> list[str]:
    """Sampling error matters if it is over a tenth of the cost and a thousandth of the fund."""
    allowed = pl.max_horizontal(0.1 * col("guarantee_cost").abs(), 1e-3 * col("fund").abs(), 0.01)
    rough = classes.filter(col("standard_error") > allowed)
    return described(
        rough, "{dividend_class} costs {guarantee_cost:,.2f} with a standard error of {standard_error:,.2f}"
    )


def unpaid_guarantees(workings: pl.DataFrame) -> list[str]:
    """Revenue with no expense against it. A small amount may just be deaths that were expected and did not happen."""
    classes = workings.group_by("dividend_class").agg(col("guarantee_release", "actual_claims", "fund").sum())
    unpaid = classes.filter(col("guarantee_release") > 0.01 + 1e-3 * col("fund").abs(), actual_claims=0)
    text = "{dividend_class} was expected to pay {guarantee_release:,.2f} under its guarantees, and has no claims"
    return described(unpaid.sort("dividend_class"), text)
