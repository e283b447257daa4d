"""The general measurement model, step by step (IFRS 17 paragraphs 38 to 52, and 63 to 68 for reinsurance held).

Reinsurance held takes its loss columns from `recovery_*`, and its CSM absorbs every other change.
"""

import polars as pl
from polars import col

from ifrs17_pipeline.measurement.margin import (
    OUTFLOWS,
    SERVICE,
    loss_after,
    net_outflow,
    ratio,
    release_share,
    time_share,
    total,
)
from ifrs17_pipeline.valuation.groups import HELD, Period

CSM_BEFORE_CHANGES = col("opening_csm") + col("new_csm") + col("csm_accretion")
LOSS_BEFORE_CHANGES = col("opening_loss") + col("new_loss") + col("loss_finance") - col("loss_release")


def workings(groups: pl.LazyFrame, period: Period) -> pl.LazyFrame:
    """From the groups' values, cash and opening state."""
    return (
        groups.pipe(_recognise)
        .pipe(_unwind, period)
        .pipe(_allocate_to_loss)
        .pipe(_changes, period)
        .pipe(_absorb)
        .pipe(_release, period)
        .pipe(_remeasure)
    )


def _recognise(groups: pl.LazyFrame) -> pl.LazyFrame:
    new_outflow = net_outflow("new") + col("new_risk_adjustment")
    added_loss = loss_after(col("opening_csm"), col("opening_loss"), new_outflow) - col("opening_loss")
    return groups.with_columns(
        new_inflows="new_premium",
        new_outflows=total("new", *OUTFLOWS, "acquisition"),
        new_ra="new_risk_adjustment",
        new_outflow=new_outflow,
        new_loss=pl.when(HELD).then("recovery_new").otherwise(added_loss),
    ).with_columns(new_csm=col("new_loss") - col("new_outflow"))


def _unwind(groups: pl.LazyFrame, period: Period) -> pl.LazyFrame:
    at_start = net_outflow("opening") + net_outflow("new_locked")
    has_opened = pl.lit(period.opening is not None)
    margin_interest = -(net_outflow("new_interest") + col("new_interest_risk_adjustment"))
    recovery_interest = col("recovery_new") * ((1 + col("accretion_rate")) ** col("recovery_time_share") - 1)
    return groups.with_columns(
        unwinding=net_outflow("due") + net_outflow("rolled") - at_start,
        reweighting=col("reweighted") * (at_start - col("opening_locked_value") - net_outflow("new")),
        correction=(has_opened & ~col("reweighted")) * (net_outflow("opening") - col("opening_locked_value")),
        ra_correction=has_opened * (col("opening_risk_adjustment") - col("opening_ra")),
        new_csm_accretion=pl.when(HELD)
        .then(margin_interest + recovery_interest)
        .otherwise(margin_interest * ratio(col("new_csm"), -col("new_outflow"))),
    ).with_columns(csm_accretion=col("opening_csm") * col("accretion_rate") + col("new_csm_accretion"))


def _allocate_to_loss(groups: pl.LazyFrame) -> pl.LazyFrame:
    """The systematic allocation of paragraphs 50 to 52, on the opening estimate."""
    outflows = total("opening", *OUTFLOWS) + total("new_locked", *OUTFLOWS)
    loss, share = col("opening_loss") + col("new_loss"), release_share(col("service_due"), col("service_remaining"))
    return (
        groups.with_columns(
            opening_outflows=outflows + col("opening_risk_adjustment") + col("new_ra"),
            outflow_unwinding=total("due", *OUTFLOWS) + total("rolled", *OUTFLOWS) - outflows,
            service_due=total("due", *SERVICE),
            service_remaining=total("rolled", *SERVICE),
        )
        .with_columns(loss_finance=~HELD * loss * ratio(col("outflow_unwinding"), col("opening_outflows")))
        .with_columns(
            loss_release=pl.when(HELD).then("recovery_release").otherwise((loss + col("loss_finance")) * share)
        )
    )


def _changes(groups: pl.LazyFrame, period: Period) -> pl.LazyFrame:
    """New estimates and the variances that relate to future service (B96 and B97)."""

    def variance(flow: str) -> pl.Expr:
        return col(f"actual_{flow}") - col(f"expected_{flow}")

    def change(values: dict[str, pl.Expr]) -> pl.Expr:
        return (values["expected"] - values["due"]) + (values["locked"] - values["rolled"]) - values["financial"]

    measures = ("expected", "due", "locked", "rolled", "financial")
    for_current_service = (col("premium_variance") == "current_service") | (col("ends") <= period.end)
    return groups.with_columns(
        estimate_change=change({name: net_outflow(name) for name in measures}) + col("correction"),
        ra_change=change({name: col(f"{name}_risk_adjustment") for name in measures}) + col("ra_correction"),
        financial_change=net_outflow("financial"),
        ra_financial_change="financial_risk_adjustment",
        premium_experience=for_current_service * variance("premium"),
        cash_variance=variance("acquisition")
        + variance("investment_component")
        - ~for_current_service * variance("premium"),
    )


def _absorb(groups: pl.LazyFrame) -> pl.LazyFrame:
    change = col("estimate_change") + col("ra_change") + col("cash_variance")
    loss = loss_after(CSM_BEFORE_CHANGES, LOSS_BEFORE_CHANGES, change)
    return groups.with_columns(
        loss_change=pl.when(HELD).then("recovery_change").otherwise(loss - LOSS_BEFORE_CHANGES)
    ).with_columns(
        csm_change=col("loss_change") - change,
        ra_loss_change=~HELD * col("ra_change") * ratio(col("loss_change"), change).clip(0, 1),
        loss_left=LOSS_BEFORE_CHANGES + col("loss_change"),
    )


def _release(groups: pl.LazyFrame, period: Period) -> pl.LazyFrame:
    # An onerous group's CSM is nil exactly, not the rounding of the sums that used it up.
    csm = pl.when(~HELD & (col("loss_left") > 0)).then(0.0).otherwise(CSM_BEFORE_CHANGES + col("csm_change"))
    exhausted = pl.all_horizontal(col(f"remaining_{flow}") == 0 for flow in (*OUTFLOWS, "risk_adjustment"))
    unamortised = col("opening_unamortised") + col("actual_acquisition")
    return groups.with_columns(
        risk_release="expected_risk_adjustment",
        csm_release=csm * release_share(col("units_provided"), col("units_remaining")),
        final_loss_release=pl.when(HELD).then("recovery_final_release").otherwise(exhausted * col("loss_left")),
        projected_acquisition="remaining_acquisition",
        time_share=time_share(period),
        acquisition_amortisation=(unamortised + col("remaining_acquisition")) * time_share(period),
    ).with_columns(
        closing_csm=csm - col("csm_release"),
        closing_loss=pl.when(HELD).then("recovery_closing").otherwise(col("loss_left") - col("final_loss_release")),
        closing_unamortised=unamortised - col("acquisition_amortisation"),
    )


def _remeasure(groups: pl.LazyFrame) -> pl.LazyFrame:
    offset = col("oci") * col("opening_aoci_offset") * (1 - col("time_share"))
    return groups.with_columns(
        closing_value=net_outflow("current"),
        closing_locked_value=net_outflow("locked"),
        closing_ra="remaining_risk_adjustment",
        closing_aoci_offset=offset,
        closing_aoci=col("oci") * (net_outflow("current") - net_outflow("locked")) + offset,
    )
