"""The market quotes in force at a date, and each index's spot rates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np
import polars as pl

from ifrs17_pipeline.curves.bootstrap import CurveError, Interpolation, bootstrap, effective, quoted
from ifrs17_pipeline.curves.kernel import Floats
from ifrs17_pipeline.problems import some
from ifrs17_pipeline.settings.curves import CurveDefinition
from ifrs17_pipeline.settings.market import Market


def max_ages(curves: Mapping[str, CurveDefinition], market: Market) -> dict[str, int]:
    """The indexes that the curves use, and how many days old each one's quotes may be."""
    spreads = {index: market.spread_max_age_days for curve in curves.values() for index in curve.spreads}
    return spreads | {curve.base: market.base_max_age_days for curve in curves.values() if not curve.blend}


def latest_quotes(market: pl.DataFrame, day: date, ages: Mapping[str, int]) -> pl.DataFrame:
    """Each index's quotes of its last day. A day with a few stray terms does not hide a whole curve that is usable."""
    days = market.group_by("index", "date").agg(terms=pl.len(), span=pl.col("term").max() - pl.col("term").min())
    usable = (day - pl.col("date")).dt.total_days() <= pl.col("index").replace_strict(ages, default=-1)
    most, widest = (pl.when(usable).then(name).otherwise(0).max().over("index") for name in ("terms", "span"))
    whole = days.filter((2 * pl.col("terms") >= most) | (pl.col("span") >= widest))
    chosen = whole.group_by("index").agg(pl.col("date").max())
    return market.join(chosen, on=["index", "date"], how="semi").rename({"date": "quote_date"})


@dataclass(frozen=True)
class Index:
    """One index's quotes of one day, in order of term."""

    day: date
    kind: str
    compounding: str
    terms: Floats
    rates: Floats

    @classmethod
    def of(cls, name: str, rows: pl.DataFrame) -> Self:
        day, kinds, compoundings = rows["quote_date"][0], set(rows["kind"]), set(rows["compounding"])
        if len(mixed := kinds) > 1 or (kinds != {"spot"} and len(mixed := compoundings) > 1):
            raise CurveError(f"the market index {name} mixes {' and '.join(sorted(mixed))} quotes on {day}")
        terms, rates = rows["term"].to_numpy(), rows["rate"].to_numpy()
        if kinds != {"spot"}:
            return cls(day, kinds.pop(), compoundings.pop(), terms, rates)
        each = [(rows["compounding"] == compounding).to_numpy() for compounding in compoundings]
        return cls(day, "spot", "annual", terms, np.select(each, [effective(rates, c) for c in compoundings]))

    def spot_rates(self, terms: Floats, interpolate: Interpolation) -> Floats:
        if self.kind == "par":
            return interpolate(terms, *bootstrap(self.terms, self.rates, self.compounding, interpolate))
        return interpolate(terms, self.terms, self.rates)

    def spread(self, terms: Floats, base: Floats, interpolate: Interpolation) -> Floats:
        """Its annual effective spot rate less the base's. A quoted spread adds to the base in its own compounding."""
        if self.kind != "spread":
            return self.spot_rates(terms, interpolate) - base
        spread = np.interp(terms, self.terms, self.rates)
        if self.compounding == "annual":
            return spread
        return effective(quoted(base, self.compounding) + spread, self.compounding) - base


class Quotes:
    """The `market_quotes` of a date. Asking for an index that cannot be used raises `CurveError`."""

    def __init__(self, table: pl.DataFrame, day: date, market: Market) -> None:
        self.day, self.market = day, market
        self.rows = {name: rows for (name,), rows in table.sort("term").partition_by("index", as_dict=True).items()}

    def base(self, name: str) -> Index:
        if (index := self._index(name, self.market.base_max_age_days)).kind == "spread":
            raise CurveError(f"its base {name} is quoted as a spread, and a base needs spot or par rates")
        return index

    def portfolio(self, weights: Mapping[str, float]) -> list[tuple[Index, float]]:
        """Weighted indexes. Par yields are weighted before they are bootstrapped, as in the published curves."""
        parts = [(self._index(name, self.market.spread_max_age_days), w) for name, w in weights.items() if w]
        par = [(index, weight) for index, weight in parts if index.kind == "par"]
        merged = [
            _weighted([(index, weight) for index, weight in par if index.compounding == compounding])
            for compounding in sorted({index.compounding for index, _ in par})
        ]
        return [(index, weight) for index, weight in parts if index.kind != "par"] + merged

    def _index(self, name: str, max_age_days: int) -> Index:
        rows = self.rows.get(name)
        if rows is not None and (self.day - rows["quote_date"][0]).days <= max_age_days:
            return Index.of(name, rows)
        others = f" (there are quotes of {some(sorted(self.rows))})" if self.rows else ""
        detail = others if rows is None else f"; its last are of {rows['quote_date'][0]}"
        raise CurveError(f"the market index {name} has no quotes in the {max_age_days} days to {self.day}{detail}")


def _weighted(parts: Sequence[tuple[Index, float]]) -> tuple[Index, float]:
    total = sum(weight for _, weight in parts)
    terms = np.unique(np.concatenate([index.terms for index, _ in parts]))
    rates = np.sum([weight / total * np.interp(terms, index.terms, index.rates) for index, weight in parts], axis=0)
    return replace(parts[0][0], terms=terms, rates=rates), total
