"""Values the cash flows that policyholders do not share in, with the general model's code and current rates."""

from dataclasses import replace

import polars as pl
from polars import col

from ifrs17_pipeline.curves.kernel import Curves
from ifrs17_pipeline.curves.locked_in import LockedIn
from ifrs17_pipeline.measurement.coverage import Measured, measure
from ifrs17_pipeline.measurement.scope import Business, Scope, scope
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.valuation.groups import Period
from ifrs17_pipeline.valuation.rates import Rates


def variable_fee_groups(groups: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    return groups.filter(settings.policy_column("model") == "vfa")


def unshared_scope(business: Business, state: pl.DataFrame, period: Period, settings: Settings) -> Scope:
    """Every group under the variable fee approach, whether or not it has unshared cash flows."""
    groups = variable_fee_groups(business.groups, settings)
    # A premium that precedes recognition is in the underlying items, so it must not join the unshared estimate too.
    own = business.actuals.join(groups.lazy().select("group_id", "recognition_date"), on="group_id").with_columns(
        date=pl.when(flow="premium").then(pl.max_horizontal("date", "recognition_date")).otherwise("date")
    )
    present = groups.lazy().select("group_id", date=period.close, flow=pl.lit("premium"), amount=0.0)
    actuals = pl.concat([own.drop("recognition_date"), present], how="diagonal")
    return scope(replace(business, groups=groups, actuals=actuals), state, period, _as_general(settings))


def measure_unshared(scoped: Scope, rates: Rates, settings: Settings) -> Measured:
    """Nothing is locked in (IFRS 17 B113), so the close's own curves stand in for the locked-in ones."""
    close = scoped.period.close
    curves: Curves = rates.current[close]
    current = LockedIn(
        scoped.groups.select("group_id", purpose=pl.lit("lrc"), curve_id=col("lrc_curve"), locked_in_date=close),
        pl.DataFrame({"curve_id": curves.names, "spot_rates": pl.Series(curves.spot_rates).cast(pl.List(pl.Float64))}),
    )
    return measure(scoped, replace(rates, locked_in=current), _as_general(settings))


def _as_general(settings: Settings) -> Settings:
    general = {"model": "gma", "premium_variance": "future_service"}
    portfolios = {name: policy.model_copy(update=general) for name, policy in settings.portfolios.items()}
    return settings.model_copy(
        update={"defaults": settings.defaults.model_copy(update=general), "portfolios": portfolios}
    )
