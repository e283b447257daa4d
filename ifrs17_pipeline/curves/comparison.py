"""Values cash flows on the entity's curves, on the reference curves and under sensitivities (CIA 222159, section 5)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from ifrs17_pipeline.curves import construction
from ifrs17_pipeline.curves.bootstrap import CurveError
from ifrs17_pipeline.curves.interpolation import extrapolated
from ifrs17_pipeline.curves.kernel import TERMS_MONTHS, Curves, Floats
from ifrs17_pipeline.curves.quotes import Quotes
from ifrs17_pipeline.curves.yields import level_rates
from ifrs17_pipeline.schemas.curves.comparison import LIABILITY
from ifrs17_pipeline.settings.curves import CurveDefinition

OBSERVABLE_MONTHS = 360
LISTS_AT_ONCE = 1024
REFERENCE_CURRENCY = "CAD"
USUAL_REFERENCE = {"lic": "illiquid", "lrc": "liquid"}


@dataclass(frozen=True)
class Reference:
    """A reference curve's parameters, and its spot rates if the market data allows them."""

    parameters: CurveDefinition
    spot_rates: Floats | None

    @classmethod
    def of(cls, curve: CurveDefinition, quotes: Quotes) -> Self:
        try:
            observed = construction.reference_curve(curve, quotes, pl.DataFrame())
            premium = construction.illiquidity_premium(curve, observed)
            return cls(curve, _extended(observed["risk_free_rate"].to_numpy() + premium, curve))
        except CurveError:
            return cls(curve, None)

    def long_term(self, entity: Floats) -> Floats:
        return _extended(entity[: construction.observable_months(self.parameters)], self.parameters)


def illiquid_share(name: str, liability: str, defined: Mapping[str, CurveDefinition]) -> float:
    """As set; or else by the curve's own parts; or else incurred claims are illiquid and remaining coverage liquid."""
    curve = defined[name]
    if curve.illiquid_share is not None:
        return curve.illiquid_share
    if curve.blend:
        return min(sum(weight * illiquid_share(part, liability, defined) for part, weight in curve.blend.items()), 1)
    return float((name if name in USUAL_REFERENCE.values() else USUAL_REFERENCE[liability]) == "illiquid")


def scenarios(
    entity: Floats, share: float, references: Mapping[str, Reference], shifts_bp: Sequence[int]
) -> dict[str, Floats]:
    """Each scenario's spot rates. With no references, the scenarios that need them are left out."""
    rates = {"entity": entity, "flat_after_30_years": entity[np.minimum(TERMS_MONTHS, OBSERVABLE_MONTHS) - 1]}
    for shift in shifts_bp:
        rates |= {f"up_{shift}bp": entity + shift / 1e4, f"down_{shift}bp": entity - shift / 1e4}
    weights = {"liquid": 1 - share, "illiquid": share}
    if parts := [(reference, weights[name]) for name, reference in references.items() if weights[name] > 1e-9]:
        rates["reference_long_term"] = np.sum([weight * part.long_term(entity) for part, weight in parts], axis=0)
        built = [weight * part.spot_rates for part, weight in parts if part.spot_rates is not None]
        if len(built) == len(parts):
            rates["reference"] = np.sum(built, axis=0)
    return rates


def by_term(flows: pl.DataFrame, held: pl.Series) -> pl.DataFrame:
    """The total `amount` by portfolio, side and `term_months`. A row may hold lists of the two."""
    side = pl.when(pl.col("group_id").is_in(held.implode())).then(pl.lit("held")).otherwise(pl.lit("issued"))
    rows = flows.select("portfolio", "term_months", "amount", side=side)
    if rows["amount"].dtype == pl.List:
        rows = pl.concat(map(_unlisted, rows.iter_slices(LISTS_AT_ONCE) if len(rows) else [rows]))
    return rows.group_by("portfolio", "term_months", "side").agg(pl.col("amount").sum())


def _unlisted(rows: pl.DataFrame) -> pl.DataFrame:
    """Names are numbered first, since each would be copied to every cash flow."""
    numbered = rows.with_columns(owner=pl.struct("portfolio", "side").rle_id())
    flows = numbered.select("owner", "term_months", "amount").explode("term_months", "amount", empty_as_null=False)
    totals = flows.group_by("owner", "term_months").agg(pl.col("amount").sum())
    return totals.join(numbered.select("owner", "portfolio", "side").unique(), on="owner")


def valued(flows: pl.DataFrame, rates: Mapping[str, Floats]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The comparison and the sensitivities of cash flows that share their scenarios."""
    keys = flows.select(list(LIABILITY)).unique().sort(list(LIABILITY))
    terms, column = np.unique(flows["term_months"].to_numpy(), return_inverse=True)
    row = flows.join(keys.with_row_index(), on=list(LIABILITY), maintain_order="left")["index"].to_numpy()
    amounts = np.zeros((len(keys), len(terms)))
    np.add.at(amounts, (row, column), flows["amount"].to_numpy())
    curves = Curves(list(rates), np.array(list(rates.values())))
    factors = {name: curves.factor(at, terms) for at, name in enumerate(rates)}
    values = {name: amounts @ factor for name, factor in factors.items()}
    absent = np.full(len(keys), np.nan)

    def equivalent_rate(name: str) -> Floats:
        if name not in rates:
            return absent
        found = level_rates(amounts, terms / 12, values[name], rates[name].min() - 0.05, rates[name].max() + 0.05)
        return np.where((amounts * terms).any(axis=1), found, np.nan)

    timed_value = amounts @ (factors["entity"] * terms / 12)
    optional = {
        "reference_value": values.get("reference", absent),
        "reference_long_term_value": values.get("reference_long_term", absent),
        "equivalent_rate": equivalent_rate("entity"),
        "reference_equivalent_rate": equivalent_rate("reference"),
        "duration_years": timed_value / np.where(values["entity"], values["entity"], np.nan),
    }
    comparison = keys.with_columns(
        *(pl.Series(name, figures, nan_to_null=True) for name, figures in optional.items()),
        undiscounted=amounts.sum(axis=1),
        beyond_30_years=amounts @ (terms > OBSERVABLE_MONTHS),
        entity_value=values["entity"],
    )
    return comparison, pl.concat(
        keys.with_columns(scenario=pl.lit(name), present_value=value, change=value - values["entity"])
        for name, value in values.items()
    )


def shortfall(comparison: pl.DataFrame) -> Iterator[str]:
    """The test of CIA 221075, in aggregate over the contracts issued in Canadian dollars."""
    tested = comparison.filter(side="issued").drop_nulls("reference_long_term_value")
    entity, reference = (float(tested[name].sum()) for name in ("entity_value", "reference_long_term_value"))
    if reference - entity > 1e-9 * float(tested["entity_value"].abs().sum()):
        yield f"the cash flows are worth {entity:,.2f}, and {reference:,.2f} with the reference long-term parameters"


def _extended(observed: Floats, curve: CurveDefinition) -> Floats:
    return extrapolated(observed, curve.ultimate_risk_free_rate + curve.ultimate_premium, curve)
