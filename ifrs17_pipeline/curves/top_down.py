"""A reference portfolio's spread, from its bonds' prices (CIA 222159, sections 4.3 to 4.5 and 14.3)."""

import numpy as np
import polars as pl

from ifrs17_pipeline.curves.bootstrap import CurveError
from ifrs17_pipeline.curves.credit import Credit, Survival
from ifrs17_pipeline.curves.interpolation import interpolation
from ifrs17_pipeline.curves.kernel import Floats, discount
from ifrs17_pipeline.curves.quotes import Quotes
from ifrs17_pipeline.curves.yields import level_rates
from ifrs17_pipeline.periods import end_instant
from ifrs17_pipeline.problems import refuse_rows, some
from ifrs17_pipeline.settings.curves import CurveDefinition
from ifrs17_pipeline.settings.market import Market

YIELD_BOUNDS = (-0.9, 10.0)
AVERAGED = ("term", "bond_yield", "expected_loss", "unexpected_loss", "risk_free_rate")


def max_price_age(curve: CurveDefinition, market: Market) -> int:
    return market.hybrid_max_age_days if curve.approach == "hybrid" else market.base_max_age_days


def bond_yields(bonds: pl.DataFrame, curve: CurveDefinition, credit: Credit, quotes: Quotes) -> pl.DataFrame:
    """Each bond's yield, credit losses and risk-free rate, on the day of its price, which is that of the quotes."""
    bonds = bonds.with_columns(years=(end_instant(pl.col("maturity")) - end_instant(pl.col("date"))) / 12)
    refuse_rows(bonds.filter(pl.col("years") <= 0), "the bond has matured.", "Remove it.", "maturity")
    priced = pl.concat(_with_yields(rated, curve, credit, quotes) for rated in bonds.partition_by("rating"))
    term = pl.col("term").round(9)
    band = pl.when(term <= 10).then(term.ceil() - 0.5).otherwise(5 * (term / 5).ceil() - 2.5)
    observable = term <= curve.last_observable_term
    return priced.with_columns(price_date="date", term_band=band).filter(observable)


def grouped(yields: pl.DataFrame) -> pl.DataFrame:
    value = pl.col("market_value")
    means = [(pl.col(name) * value).sum() / value.filter(pl.col(name).is_not_null()).sum() for name in AVERAGED]
    groups = yields.group_by("curve", "price_date", "rating", "term_band").agg(*means, value.sum(), bonds=pl.len())
    return groups.with_columns(pl.col("risk_free_rate").fill_nan(None))


def spread_and_deductions(
    curve: CurveDefinition, groups: pl.DataFrame, terms: Floats, quotes: Quotes
) -> tuple[Floats, Floats]:
    """Each rating is interpolated before the ratings are weighted, so that an empty band does not change the mix."""
    if groups.is_empty():
        raise CurveError(
            f"inputs/bonds has no bonds of the reference portfolio {curve.reference_portfolio!r} priced in the "
            f"{max_price_age(curve, quotes.market)} days to {quotes.day}"
        )
    if groups["risk_free_rate"].has_nulls():
        raise CurveError(f"{curve.base} has no usable quotes for {groups['price_date'][0]}, the day of the bond prices")
    ratings = {rating: rows for (rating,), rows in groups.sort("term").partition_by("rating", as_dict=True).items()}
    weights = curve.rating_weights or {rating: float(rows["market_value"].sum()) for rating, rows in ratings.items()}
    if absent := sorted(set(weights) - set(ratings)):
        raise CurveError(f"rating_weights names {some(absent)}, of which {curve.reference_portfolio!r} has no bonds")

    def weighted(rate: pl.Expr) -> Floats:
        each = [np.interp(terms, ratings[name]["term"], ratings[name].select(rate).to_series()) for name in weights]
        return np.asarray(np.average(each, axis=0, weights=np.array(list(weights.values()))))

    credit = weighted(pl.col("expected_loss") + pl.col("unexpected_loss"))
    return weighted(pl.col("bond_yield") - pl.col("risk_free_rate")), credit + curve.market_risk_adjustment


def _with_yields(bonds: pl.DataFrame, curve: CurveDefinition, credit: Credit, quotes: Quotes) -> pl.DataFrame:
    """The bonds of one rating."""
    flows, dates, value = _cash_flows(bonds)
    rate, maturity = level_rates(flows, dates, value, *YIELD_BOUNDS), bonds["years"].to_numpy()
    refuse_rows(
        bonds.filter(~(np.abs(rate) <= quotes.market.max_rate)),
        f"the bond's yield is beyond {quotes.market.max_rate:.0%}.",
        "Give the price for 100 of face value and the coupon as a fraction, or raise market.max_rate.",
        "price",
    )

    def fall_in_yield(survival: Survival) -> Floats:
        kept = 1 - credit.choices.loss_given_default * (1 - survival(dates))
        return rate - level_rates(flows * kept, dates, value, *YIELD_BOUNDS)

    by_cash_flows = credit.choices.method == "cash_flows"
    duration = (dates * flows * (1 + rate[:, None]) ** -dates).sum(axis=1) / value
    term = duration if curve.bond_term == "duration" else maturity
    return bonds.with_columns(
        bond_yield=rate,
        term=term,
        risk_free_rate=pl.Series(_risk_free_rates(curve, quotes, term, flows, dates), nan_to_null=True),
        market_value=pl.col("face_value") * value / 100,
        **credit.losses(bonds["rating"][0], maturity, fall_in_yield if by_cash_flows else None),
    )


def _risk_free_rates(curve: CurveDefinition, quotes: Quotes, terms: Floats, flows: Floats, dates: Floats) -> Floats:
    """The base's spot rate at each bond's term, or the yield of its cash flows on the base. NaN if there is no base."""
    try:
        base, interpolate = quotes.base(curve.base), interpolation(curve)
        if curve.bond_term != "cash_flows":
            return base.spot_rates(terms, interpolate)
        distinct, at = np.unique(dates, return_inverse=True)
        factors = discount(base.spot_rates(distinct, interpolate), 12 * distinct)[at].reshape(dates.shape)
        return level_rates(flows, dates, (flows * factors).sum(axis=1), *YIELD_BOUNDS)
    except CurveError:
        return np.full(len(terms), np.nan)


def _cash_flows(bonds: pl.DataFrame) -> tuple[Floats, Floats, Floats]:
    """A row a bond, for 100 of face value: the payments, their terms, and the price with accrued interest."""
    years, frequency, coupon_rate, price = bonds.select("years", "coupons_per_year", "coupon", "price").to_numpy().T
    count, coupon = np.ceil(years * frequency - 1e-9), 100 * coupon_rate / frequency
    from_last = np.arange(count.max())
    due = from_last < count[:, None]
    flows = due * coupon[:, None] + 100 * (from_last == 0)
    return flows, due * (years[:, None] - from_last / frequency[:, None]), price + coupon * (count - years * frequency)
