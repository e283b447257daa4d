"""The variable fee approach, step by step (IFRS 17 paragraph 45 and B110 to B118; CIA 221039, section 7.1).

`workings` is a function of the unshared cash flows with their opening state, and of the shared values. With no
opening date nothing moves, so a group closes with the CSM, loss component and AOCI that its state gives it.
"""

from collections.abc import Sequence

import polars as pl
from polars import col

from ifrs17_pipeline.measurement.coverage import Measured
from ifrs17_pipeline.measurement.margin import OUTFLOWS, loss_after, net_outflow, ratio, release_share
from ifrs17_pipeline.periods import month_end_of, month_number_of
from ifrs17_pipeline.schemas.participating import SHARED_MOVEMENTS
from ifrs17_pipeline.valuation.groups import Period

SHARED_BALANCES = ("underlying_items", "fund", "policyholders_share", "guarantee_cost", "account_value")
LOSS_BEFORE_CHANGES = col("opening_loss") + col("new_loss") - col("loss_release")
CSM_BEFORE_CHANGES = col("opening_csm") + col("new_csm")
BY_FUND = ~col("has_units") & (col("fund_units") + col("fund_units_remaining") > 0)


def workings(unshared: Measured, shared: Sequence[pl.DataFrame], aoci: pl.DataFrame, period: Period) -> pl.DataFrame:
    """`shared` is `participating_groups` at each close after the opening date, up to this one."""
    moved = pl.concat(frame.select("group_id", *SHARED_MOVEMENTS) for frame in shared).group_by("group_id").sum()
    closing = (
        shared[-1]
        .join(aoci, on="dividend_class")
        .select(
            "group_id",
            "dividend_class",
            "class_aoci",
            *SHARED_BALANCES,
            "future_units",
            fund_units_remaining=col("future_units").list.sum(),
        )
    )
    return (
        unshared.gma.lazy()
        .join(closing.join(moved, on="group_id").lazy(), on="group_id", how="left")
        # Only a group that expired before transition has no shared values.
        .with_columns(
            col(*SHARED_BALANCES, *SHARED_MOVEMENTS, "class_aoci", "fund_units_remaining").fill_null(0.0),
            col("dividend_class").fill_null(col("group_id")),
        )
        .pipe(_recognise)
        .pipe(_release_loss)
        .pipe(_changes, period)
        .pipe(_absorb)
        .pipe(_release)
        .pipe(_present)
        .collect(optimizations=pl.QueryOptFlags.none())
    )


def class_aoci(opened: pl.DataFrame, groups: pl.DataFrame, first: pl.DataFrame, classes: pl.DataFrame) -> pl.DataFrame:
    """Each class's AOCI at transition, plus its returns since then less their book income.

    It is measured to date, and not carried forward, so that it is right even if `oci` is chosen after a lock.
    `opened` is `transition_balances`, and `first` is `participating_classes` at that date.
    """
    unrealised = col("cumulative_investment_return") - col("cumulative_book_income")
    parts = [
        opened.join(groups, on="group_id").select("dividend_class", class_aoci="opening_aoci"),
        first.select("dividend_class", class_aoci=-unrealised),
        classes.select("dividend_class", class_aoci=unrealised),
    ]
    return pl.concat(parts).group_by("dividend_class").sum()


def _recognise(groups: pl.LazyFrame) -> pl.LazyFrame:
    """The first CSM is the value of the fees, less the guarantees and the risk adjustment, plus unshared profits."""
    net = col("new_outflows") - col("new_inflows") + col("new_ra")
    return (
        groups.with_columns(
            new_inflows=col("new_inflows") + col("new_premiums"),
            new_outflows=col("new_outflows") + col("new_premiums") - col("new_fees") + col("new_guarantee"),
            units_provided=pl.when(BY_FUND).then("fund_units").otherwise("units_provided"),
            units_remaining=pl.when(BY_FUND).then("fund_units_remaining").otherwise("units_remaining"),
        )
        .with_columns(new_loss=loss_after(col("opening_csm"), col("opening_loss"), net) - col("opening_loss"))
        .with_columns(new_csm=col("new_loss") - net)
    )


def _release_loss(groups: pl.LazyFrame) -> pl.LazyFrame:
    """The systematic allocation of paragraphs 50 to 52. Interest adjusts the CSM, so there is none to allocate."""
    guarantees_due = col("guarantee_release").clip(0)
    guarantees_remaining = (col("guarantee_cost") - col("guarantee_change")).clip(0)
    due, remaining = col("service_due") + guarantees_due, col("service_remaining") + guarantees_remaining
    by_units = release_share(col("units_provided"), col("units_remaining"))
    return groups.with_columns(
        loss_release_share=pl.when(due + remaining > 1e-9).then(release_share(due, remaining)).otherwise(by_units)
    ).with_columns(loss_release=(col("opening_loss") + col("new_loss")) * col("loss_release_share"))


def _changes(groups: pl.LazyFrame, period: Period) -> pl.LazyFrame:
    """The entity's share (B112), and the cash flows that do not vary with the underlying items (B113)."""
    at_start = net_outflow("opening") + net_outflow("new_locked")
    repricing = at_start - col("opening_value") - net_outflow("new")
    reestimated = net_outflow("expected") + net_outflow("locked") - net_outflow("due") - net_outflow("rolled")
    changes = {
        "unshared_finance": col("unwinding") + repricing + col("financial_change"),
        "estimate_change": reestimated - col("financial_change"),
        "cash_variance": col("cash_variance") - col("premium_experience") + col("shared_cash"),
        "ra_change": col("ra_change") + col("ra_financial_change"),
    }
    fulfilment = pl.sum_horizontal(
        "guarantee_change", "account_change", "unshared_finance", "estimate_change", "cash_variance"
    )
    return groups.with_columns(**(changes if period.opening else dict.fromkeys(changes, pl.lit(0.0)))).with_columns(
        value_change=fulfilment - col("entity_share_change") - col("risk_mitigation")
    )


def _absorb(groups: pl.LazyFrame) -> pl.LazyFrame:
    change = col("value_change") + col("ra_change")
    loss = loss_after(CSM_BEFORE_CHANGES, LOSS_BEFORE_CHANGES, change)
    return groups.with_columns(loss_left=loss, loss_change=loss - LOSS_BEFORE_CHANGES).with_columns(
        csm_change=col("loss_change") - change,
        ra_loss_change=col("ra_change") * ratio(col("loss_change"), change).clip(0, 1),
    )


def _release(groups: pl.LazyFrame) -> pl.LazyFrame:
    csm = pl.when(col("loss_left") > 0).then(0.0).otherwise(CSM_BEFORE_CHANGES + col("csm_change"))
    remaining = [*(f"remaining_{flow}" for flow in (*OUTFLOWS, "risk_adjustment")), "fund_units_remaining"]
    # A loss from paying more than the whole opening cost of guarantees is for service that is already provided.
    unprovided = (col("guarantee_change") - col("guarantee_cost")).clip(0, col("guarantee_release").clip(0))
    spent = pl.min_horizontal(unprovided, col("loss_change").clip(0))
    return groups.with_columns(
        csm_release=csm * release_share(col("units_provided"), col("units_remaining")),
        final_loss_release=pl.when(pl.all_horizontal(col(remaining) == 0)).then("loss_left").otherwise(spent),
    ).with_columns(closing_csm=csm - col("csm_release"), closing_loss=col("loss_left") - col("final_loss_release"))


def _present(groups: pl.LazyFrame) -> pl.LazyFrame:
    """The components of B104, and OCI by the current period book yield (paragraph 89(b) and B134)."""
    own, items = col("opening_aoci") + col("underlying_return") - col("book_income"), col("underlying_items").clip(0)
    class_items = items.sum().over("dividend_class")
    # With no items left to share it by, each group keeps its own.
    kept = own + (col("class_aoci") - own.sum().over("dividend_class")) / pl.len().over("dividend_class")
    aoci = pl.when(class_items > 0).then(col("class_aoci") * items / class_items).otherwise(kept)
    return (
        groups.with_columns(
            closing_aoci=pl.when("oci").then(aoci).otherwise(0.0),
            entity_share=col("underlying_items") - col("policyholders_share"),
            non_varying=pl.sum_horizontal("guarantee_cost", "account_value", "closing_value", "closing_ra"),
        )
        .with_columns(variable_fee=col("entity_share") - col("non_varying"))
        .with_columns(surplus=col("variable_fee") - col("closing_csm"))
    )


def initial_recognition(measured: pl.DataFrame, already_closed: pl.Series) -> pl.DataFrame:
    return measured.filter("new", ~col("group_id").is_in(already_closed.implode())).select(
        "portfolio",
        "group_id",
        "side",
        model=pl.lit("vfa"),
        curve_date=month_end_of(month_number_of(col("recognition_date")) - 1),
        pv_inflows="new_inflows",
        pv_outflows="new_outflows",
        pv_acquisition="new_acquisition",
        risk_adjustment="new_ra",
        csm="new_csm",
        loss="new_loss",
        loss_recovery=0.0,
    )


def underlying_losses(measured: pl.DataFrame) -> pl.DataFrame:
    """What a treaty needs to know. What the entity pays under its guarantees counts among the claims."""
    opening_guarantees = col("guarantee_cost") - col("guarantee_change") + col("guarantee_release")
    return measured.with_columns(
        col("base_claims") + opening_guarantees, col("remaining_claims") + col("guarantee_cost"), loss_finance=0.0
    )


def csm_release(measured: pl.DataFrame, unshared: Measured) -> pl.DataFrame:
    """When each closing CSM is expected to be released."""
    by_units = unshared.future.csm_release(measured.filter(~BY_FUND)).select(
        "portfolio", "group_id", "side", "years_ahead", "amount"
    )
    by_fund = (
        measured.lazy()
        .filter(BY_FUND, col("closing_csm") != 0)
        .with_columns(years_ahead=pl.int_ranges(1, col("future_units").list.len() + 1))
        .select("portfolio", "group_id", "side", "years_ahead", "future_units", "closing_csm", "units_remaining")
        .explode("years_ahead", "future_units")
        .with_columns(amount=col("closing_csm") * col("future_units") / col("units_remaining"))
        .filter(col("amount") != 0)
    )
    return pl.concat([by_units, by_fund.select(by_units.columns).collect()])
