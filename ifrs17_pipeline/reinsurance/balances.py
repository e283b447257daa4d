"""What each reinsurer owes and is owed.

The models take a treaty's premium and recoveries as settled when they fall due. What is not is put back from cash.
"""

import polars as pl
from polars import col

from ifrs17_pipeline.formulas import Carried, Given, Line, Model, Rows, Workings, adds, closes, reduces, when
from ifrs17_pipeline.problems import refuse_rows
from ifrs17_pipeline.schemas.base import SIDE
from ifrs17_pipeline.schemas.claims.ledger import CLAIMS_NON_PERFORMANCE
from ifrs17_pipeline.schemas.claims.tables import CLAIM_RESERVES
from ifrs17_pipeline.schemas.coverage.steps import PREMIUMS_RECEIVED
from ifrs17_pipeline.schemas.expenses.commissions import COMMISSIONS_PAYABLE
from ifrs17_pipeline.schemas.groups import ACTUALS
from ifrs17_pipeline.schemas.postings import CLAIMS_PAID
from ifrs17_pipeline.schemas.reinsurance.tables import TREATY, TREATY_LINES
from ifrs17_pipeline.settings import Settings

LINE = ["group_id", "reinsurer"]
CARRIED = ("premium_payable", "uncollected", "uncollected_allowance")
FLOW, AMOUNT = col("flow"), col("amount")
# An investment component comes back to the entity, so it is settled against the premium.
PREMIUM = (AMOUNT * FLOW.replace_strict({"premium": 1, "investment_component": -1}, default=0)).sum()
RECOVERIES = AMOUNT.filter(flow="claims").sum()
RESERVES = Rows(CLAIM_RESERVES, ("paid", "unpaid"))
SHARE = Rows(TREATY_LINES), Rows(COMMISSIONS_PAYABLE, ("closing_payable",))
PREMIUM_CASH = Rows(ACTUALS, ("amount",), {"flow": ("premium", "investment_component")})
CLAIMS_CASH = Rows(ACTUALS, ("amount",), {"flow": "claims"})


class Account(Workings):
    general_model = Given("Whether the treaty is under the general model.", kind="flag")
    non_performance_rate = Given(
        "The share that it is expected not to pay.", Rows(TREATY_LINES, ("non_performance_rate",)), kind="share"
    )

    premium_due = Given("Its premium that has fallen due, net of commission.", *SHARE, PREMIUM_CASH)
    premium_paid = Given("What it has been paid.", *SHARE, PREMIUM_CASH)
    opening_premium_payable = Carried("premium_payable", "At the opening date.")
    premium_payable = Line(premium_due - premium_paid, "Negative while a deposit exceeds what is earned.")
    _unpaid_premium = premium_payable - opening_premium_payable
    paa_premium_unpaid = Line(when(~general_model, _unpaid_premium), posts=adds("lrc_unearned", PREMIUMS_RECEIVED))
    gma_premium_unpaid = Line(when(general_model, _unpaid_premium), posts=adds("lrc_pv", PREMIUMS_RECEIVED))
    paa_payable = Line(when(~general_model, premium_payable), posts=closes("lrc_unearned"))
    gma_payable = Line(when(general_model, premium_payable), posts=closes("lrc_pv"))

    billed = Given(
        "Recoveries that have fallen due, net of reinstatements and contingent commission.",
        RESERVES,
        CLAIMS_CASH,
        *SHARE,
    )
    collected = Given("What it has paid of those.", RESERVES, CLAIMS_CASH, *SHARE)
    opening_uncollected = Carried("uncollected", "At the opening date.")
    uncollected = Line(
        billed - collected, "It is due at once.", posts=[closes("lic_pv", -1), closes("lic_undiscounted", -1)]
    )
    not_collected = Line(uncollected - opening_uncollected, "In the period.", posts=reduces("lic_pv", CLAIMS_PAID))
    opening_uncollected_allowance = Carried("uncollected_allowance", "At the opening date.")
    uncollected_allowance = Line(
        when(uncollected > 0, uncollected * non_performance_rate),
        "For non-performance.",
        "63",
        posts=[closes("lic_pv"), closes("lic_undiscounted")],
    )
    allowance_change = Line(
        uncollected_allowance - opening_uncollected_allowance, posts=adds("lic_pv", CLAIMS_NON_PERFORMANCE)
    )

    unpaid = Given("Its part of the recoveries on claims that are not yet paid, undiscounted.", RESERVES, *SHARE)
    non_performance = Line(unpaid * non_performance_rate + uncollected_allowance, "The whole allowance.", "63")
    recoverable = Line(unpaid + uncollected - non_performance, "What it is expected to pay.")


BALANCES = Model(
    "reinsurer_balances",
    "What each reinsurer owes and is owed on each treaty, since the treaty began.",
    Account,
    identity={**TREATY, "side": SIDE, **{name: TREATY_LINES.columns[name] for name in ("reinsurer", "rating")}},
    key=tuple(LINE),
)


def booked(reserves: pl.DataFrame, lines: pl.DataFrame) -> pl.DataFrame:
    """The treaties' recoveries in `claim_reserves`: positive, and before non-performance."""
    return reserves.join(lines, on="group_id", how="semi").select(
        "portfolio",
        "group_id",
        "segment",
        "accident_year",
        booked_paid=col("handling_paid") - col("paid"),
        booked_unpaid=col("handling_unpaid") + col("non_performance") - col("unpaid"),
    )


def ceded_estimates(calculated: pl.DataFrame, booked: pl.DataFrame) -> pl.DataFrame:
    named = calculated.rename({"ceded_paid": "calculated_paid", "ceded_unpaid": "calculated_unpaid"})
    return (
        named.join(booked, on=["portfolio", "group_id", "segment", "accident_year"], how="full", coalesce=True)
        .with_columns(col(pl.Float64).fill_null(0.0))
        .with_columns(
            difference=(col("booked_paid") - col("calculated_paid")) + (col("booked_unpaid") - col("calculated_unpaid"))
        )
    )


def due(cash: pl.DataFrame, commissions: pl.DataFrame, booked: pl.DataFrame) -> pl.DataFrame:
    """By treaty: the `cash` that the models took as settled, less the `commissions` that are not yet due."""
    later = commissions.select(
        "group_id", "flow", amount=col("closing_payable") * pl.when(flow="premium").then(-1).otherwise(1)
    )
    paid = booked.select("group_id", flow=pl.lit("claims"), amount="booked_paid", unpaid="booked_unpaid")
    rows = pl.concat([cash.select("group_id", "flow", "amount"), later, paid], how="diagonal")
    return rows.group_by("group_id").agg(col("unpaid").sum(), premium_due=PREMIUM, billed=RECOVERIES)


def accounts(
    lines: pl.DataFrame, due: pl.DataFrame, settled: pl.DataFrame, opening: pl.DataFrame, settings: Settings
) -> pl.DataFrame:
    """A settlement that names no reinsurer is shared among them all."""
    shared = (
        lines.join(due, on="group_id", how="left")
        .with_columns(col("unpaid", "premium_due", "billed").fill_null(0.0))
        .with_columns(col("unpaid", "billed") * col("claims_share"), col("premium_due") * col("premium_share"))
        .with_columns(col("billed") - col("reinstatement_excess"))
    )
    if settings.reinsurance.settlement == "as_due":
        shared = shared.with_columns(premium_paid=col("premium_due") + col("deposit_excess"), collected="billed")
    else:
        shared = _with_settlements(shared, settled)
    carried = opening.select("portfolio", *LINE, col(CARRIED).name.prefix("opening_"))
    rows = shared.join(carried, on=["portfolio", *LINE], how="full", coalesce=True, nulls_equal=True)
    general = settings.policy_column("model") == "gma"
    return BALANCES.calculate(
        rows.with_columns(col(pl.Float64).fill_null(0.0), side=pl.lit("held"), general_model=general)
    )


def _with_settlements(lines: pl.DataFrame, settled: pl.DataFrame) -> pl.DataFrame:
    named, unnamed = settled.drop_nulls("reinsurer"), settled.filter(col("reinsurer").is_null())
    refuse_rows(
        named.join(lines, on=LINE, how="anti"),
        "{reinsurer!r} has no share of the treaty {group_id}.",
        "Correct the name, or leave it blank to share the amount among its reinsurers.",
        "reinsurer",
    )
    own = named.group_by(LINE).agg(premium_paid=PREMIUM, collected=RECOVERIES)
    common = unnamed.group_by("group_id").agg(common_premium=PREMIUM, common_claims=RECOVERIES)
    return (
        lines.join(own, on=LINE, how="left")
        .join(common, on="group_id", how="left")
        .with_columns(
            premium_paid=pl.sum_horizontal("premium_paid", col("common_premium") * col("premium_share")),
            collected=pl.sum_horizontal("collected", col("common_claims") * col("claims_share")),
        )
    )
