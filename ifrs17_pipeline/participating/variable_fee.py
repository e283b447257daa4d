"""Brings together the shared and unshared values of groups under the variable fee approach, and measures them."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl
from polars import col

from ifrs17_pipeline.curves.locked_in import LockedIn
from ifrs17_pipeline.measurement.coverage import Measured, valued_groups
from ifrs17_pipeline.measurement.givens.overdue import Arrears
from ifrs17_pipeline.measurement.givens.scope import Business, Scope, scope
from ifrs17_pipeline.measurement.vfa import VARIABLE_FEE
from ifrs17_pipeline.periods import month_end_of, month_number_of
from ifrs17_pipeline.schemas.participating.tables import SHARED_MOVEMENTS
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.valuation.groups import Period
from ifrs17_pipeline.valuation.rates import Rates

SHARED_BALANCES = (
    "underlying_items",
    "fund",
    "policyholders_share",
    "guarantee_cost",
    "account_value",
    "overdue_unshared_premium",
)


def variable_fee_groups(groups: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    return groups.filter(settings.policy_column("model") == "vfa")


def unshared_scope(business: Business, state: pl.DataFrame, period: Period, settings: Settings) -> Scope:
    """Every group under the variable fee approach, whether or not it has unshared cash flows."""
    groups = variable_fee_groups(business.groups, settings)
    present = groups.lazy().select("group_id", date=period.close, flow=pl.lit("premium"), amount=0.0)
    actuals = pl.concat([business.actuals, present], how="diagonal")
    return scope(replace(business, groups=groups, actuals=actuals), state, period, _as_general(settings))


def unshared_rates(scoped: Scope, rates: Rates) -> Rates:
    """Nothing is locked in (IFRS 17 B113), so the close's own curves stand in for the locked-in ones."""
    close = scoped.period.close
    curves, curve_id = rates.current[close], pl.format("{} {}", "lrc_curve", pl.lit(close))
    spot_rates = pl.Series(curves.spot_rates).cast(pl.List(pl.Float64))
    current = LockedIn(
        scoped.groups.select("group_id", purpose=pl.lit("lrc"), curve_id=curve_id, locked_in_date=close),
        pl.DataFrame({"lrc_curve": curves.names, "spot_rates": spot_rates}).select("spot_rates", curve_id=curve_id),
    )
    return replace(rates, locked_in=current)


def _as_general(settings: Settings) -> Settings:
    """The settings under which the valuation treats every group as it does those of the general model."""
    general = {"model": "gma"}
    portfolios = {name: policy.model_copy(update=general) for name, policy in settings.portfolios.items()}
    return settings.model_copy(
        update={"defaults": settings.defaults.model_copy(update=general), "portfolios": portfolios}
    )


def measure(
    scoped: Scope, rates: Rates, settings: Settings, shared: Sequence[pl.DataFrame], aoci: pl.DataFrame
) -> Measured:
    """`shared` is `participating_groups` at each close after the opening date, up to this one.

    The workings stand in the place of the general model's, so that they get its warnings.
    """
    unshared = valued_groups(scoped, rates, settings)
    moved = pl.concat(frame.select("group_id", *SHARED_MOVEMENTS) for frame in shared).group_by("group_id").sum()
    closing = shared[-1].select(
        "group_id",
        "dividend_class",
        *SHARED_BALANCES,
        "future_units",
        fund_units_remaining=col("future_units").list.sum(),
    )
    values = closing.join(aoci, on="dividend_class").join(moved, on="group_id")
    # Only a group that expired before transition has no shared values.
    groups = unshared.groups.join(values, on="group_id", how="left", maintain_order="left").with_columns(
        col(*SHARED_BALANCES, *SHARED_MOVEMENTS, "class_aoci", "fund_units_remaining").fill_null(0.0),
        col("dividend_class").fill_null(col("group_id")),
    )
    groups = groups.with_columns(
        closing_overdue_premium="overdue_unshared_premium", underlying_aoci=_share_of_class_aoci()
    )
    workings = VARIABLE_FEE.calculate(groups)
    return Measured(workings, workings.clear(), unshared.future, pl.DataFrame(), _of_acquisition(unshared.arrears))


def _of_acquisition(found: Arrears) -> Arrears:
    """The valuation sets all the premiums received against the unshared ones, so its arrears of those are not used."""
    return Arrears(found.balances.filter(flow="acquisition"), found.dues.filter(flow="acquisition"))


def cash_flows(measured: Measured) -> pl.DataFrame:
    """The table `unshared_cash_flows`, with what is overdue."""
    premiums = measured.gma.select("group_id", flow=pl.lit("premium"), overdue="closing_overdue_premium")
    overdue = replace(measured.arrears, balances=pl.concat([measured.arrears.balances, premiums], how="diagonal"))
    return pl.concat([measured.future.cash_flows(), overdue.cash_flows(measured.gma)], how="diagonal")


def _share_of_class_aoci() -> pl.Expr:
    """By the groups' underlying items. With none left to share it by, each keeps its own."""
    own, items = col("opening_aoci") + col("underlying_return") - col("book_income"), col("underlying_items").clip(0)
    class_items = items.sum().over("dividend_class")
    kept = own + (col("class_aoci") - own.sum().over("dividend_class")) / pl.len().over("dividend_class")
    return pl.when(class_items > 0).then(col("class_aoci") * items / class_items).otherwise(kept)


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


def csm_release(measured: Measured) -> pl.DataFrame:
    """When each closing CSM is expected to be released."""
    by_units = measured.future.csm_release(measured.gma.filter(~col("by_fund"))).select(
        "portfolio", "group_id", "side", "years_ahead", "amount"
    )
    by_fund = (
        measured.gma.lazy()
        .filter("by_fund", col("closing_csm") != 0)
        .with_columns(years_ahead=pl.int_ranges(1, col("future_units").list.len() + 1))
        .select("portfolio", "group_id", "side", "years_ahead", "future_units", "closing_csm", "units_remaining")
        .explode("years_ahead", "future_units")
        .with_columns(amount=col("closing_csm") * col("future_units") / col("units_remaining"))
        .filter(col("amount") != 0)
    )
    return pl.concat([by_units, by_fund.select(by_units.columns).collect()])
