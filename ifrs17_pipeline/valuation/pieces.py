"""Values pieces of estimates on their curves, and sums them by estimate, flow and zone."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ifrs17_pipeline.curves.kernel import Floats, Rows
from ifrs17_pipeline.schemas.groups import FLOWS
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.valuation.bases import Projected
from ifrs17_pipeline.valuation.causes import Causes
from ifrs17_pipeline.valuation.future import Later, later_of
from ifrs17_pipeline.valuation.groups import HELD, Period
from ifrs17_pipeline.valuation.rates import Discounting, Rates, current_discounting
from ifrs17_pipeline.valuation.spreading import CLAIMS, MAINTENANCE, RISK, UNITS, Flags, Pieces, repeated, run_starts

# A piece's month is before its estimate's turn, in it, in the period but after it, or after the close.
PAST, IN_FORCE, REPLACED, FUTURE = ZONES = range(4)
WINDOWS = {"in_force": [IN_FORCE], "period": [IN_FORCE, REPLACED], "after_close": [FUTURE]}
WINDOWS |= {"all": [IN_FORCE, REPLACED, FUTURE], "joining": [*ZONES]}

SUMS = {
    "amount": "Undiscounted.",
    "face": "At the instant at which each is incurred, which differs only under a payment pattern.",
    "locked": "At the locked-in date, on its curve.",
    "current": "At the close, on its curve.",
    "joining": "At the month-end before new contracts join, on its curve.",
    "at_once": "What falls due as they join.",
    "financial": "What financial changes add: at face value in the period, and after it at the close.",
}


@dataclass(frozen=True)
class Batch:
    """Some of `SUMS` for a run of cells, where cells count zones, then flows, then estimates."""

    first_cell: int
    sums: dict[str, Floats]
    later: Later | None


class Valuer:
    """What is known of each estimate, as arrays. It does not change, so batches can be valued side by side."""

    def __init__(
        self,
        estimates: pl.DataFrame,
        groups: pl.DataFrame,
        causes: Causes,
        locked: Discounting,
        rates: Rates,
        period: Period,
        settings: Settings,
    ) -> None:
        self.end, self.causes = period.end, causes
        self.group, self.first_month = (estimates[name].cast(pl.Int64).to_numpy() for name in ("group", "first_month"))
        self.entry, self.since, self.until = (estimates[name].to_numpy() for name in ("entry", "since", "until"))
        self.base, self.joins = estimates["base"].to_numpy(), estimates["joins"].to_numpy()
        self.last = np.isinf(self.until)
        own = groups.select("portfolio", "side", "sign", "start", "model", "non_performance", "discount_coverage_units")
        own = own[self.group]
        self.discounts_risk = groups["discount_risk_adjustment"].to_numpy()[self.group]
        self.start, self.general = own["start"].to_numpy(), (own["model"] == "gma").to_numpy()
        self.discounts_units = self.general & own["discount_coverage_units"].to_numpy()
        self.scale = _signed_shares(own)
        self.pattern, self.patterns = _payment_patterns(own["portfolio"], settings)
        self.locked = locked.of(self.group)
        self.current = current_discounting(groups, rates.current).of(self.group)
        self.joining = current_discounting(estimates, rates.current)
        self.opening_factor, self.closing_factor = self.locked.each(self.start), self.locked.each(self.end)

    def value(self, pieces: Pieces) -> Batch:
        any_joins, any_last = self.joins.take(pieces.estimate).any(), self.last.take(pieces.estimate).any()
        pieces, paid_at = self._as_paid(self._from_joining(pieces) if any_joins else pieces)
        estimate, zone, later = pieces.estimate, self._zones(pieces), pieces.month > self.end
        line: Rows = estimate * len(FLOWS) + pieces.flow
        amount = self._discounted_units(pieces, pieces.amount * self.scale.take(line))
        locked = amount * self.locked.factor(estimate, paid_at)
        face = amount if paid_at is pieces.instant else locked / self.locked.factor(estimate, pieces.instant)
        values = {"amount": amount, "face": face, "locked": locked}
        future = None
        if any_last:
            factor = self.current.factor(estimate, paid_at)
            values["current"] = amount * factor
            kept = later & (self.last & self.general).take(estimate) & (amount != 0)
            future = later_of(pieces, kept, self.group, self.end, paid_at, amount, factor)
        if any_joins:
            values["joining"] = amount * self.joining.factor(estimate, paid_at)
            values["at_once"] = amount * (pieces.instant <= self.entry.take(estimate))
        if self.causes.any:
            at_close = np.where(later, locked / self.closing_factor[estimate], face)
            values["financial"] = np.where(self._discounted(pieces), at_close, amount) * self._financial_sign(pieces)
        return Batch(*_summed(line * len(ZONES) + zone, values), future)

    def total(self, basis: Projected, sums: dict[str, Floats]) -> Floats:
        """Each estimate's value on a basis, by flow, from the `SUMS` of all its pieces."""
        zones = WINDOWS[basis.window]
        total: Floats = sums[_sum_for(basis)][..., zones].sum(axis=2)
        if basis.curve and basis.at != "incurred" and basis.part != "financial":
            total /= self._curve(basis).each(self.entry if basis.at == "start" else self.end)[:, None]
            amount = sums["amount"][..., zones].sum(axis=2)
            total[:, RISK] = np.where(self.discounts_risk, total[:, RISK], amount[:, RISK])
            total[:, UNITS] = amount[:, UNITS]
        if basis.part == "interest":
            total *= (self.locked.each(self.entry) / self.closing_factor - 1)[:, None]
        return total * self._chosen(basis)[:, None]

    def items(self, basis: Projected, pieces: Pieces) -> pl.DataFrame:
        """The cash flows that `total` adds up, each with its factor."""
        pieces, paid_at = self._as_paid(self._from_joining(pieces))
        estimate, entry = pieces.estimate, self.entry[pieces.estimate]
        amount = pieces.amount * self.scale[estimate * len(FLOWS) + pieces.flow]
        at = {"start": entry, "incurred": pieces.instant, "close": np.full(len(entry), float(self.end))}[basis.at]
        if basis.part == "financial":
            amount, at = amount * self._financial_sign(pieces), np.where(pieces.month > self.end, at, pieces.instant)
        weighted = (pieces.flow == UNITS) & self.discounts_units[estimate]
        dated = np.maximum(pieces.period_start, self.start[estimate])
        as_units = self.locked.terms(estimate, dated, self.start[estimate])
        as_cash = self._curve(basis).terms(estimate, paid_at, at)
        kind = pl.Series(self._discounted(pieces) & (paid_at != at) & (basis.curve is not None))
        terms = pl.select(
            pl.when(pl.Series(weighted))
            .then(as_units[name])
            .when(kind)
            .then(as_cash[name])
            .otherwise(1.0 if name == "factor" else None)
            .alias(name)
            for name in as_cash.columns
        )
        if basis.part == "interest":
            grown = self.locked.terms(estimate, entry, self.end)
            terms = terms.hstack(
                grown.select(
                    interest_curve="curve",
                    interest_from="months",
                    interest_to="less_months",
                    interest=pl.col("factor") - 1,
                )
            )
        kept = self._chosen(basis)[estimate] & np.isin(self._zones(pieces), WINDOWS[basis.window])
        kept &= (pieces.instant <= entry) | (basis.window != "joining")
        kept &= (amount != 0) | (basis.part != "financial")
        return pl.DataFrame({"row": pieces.row, "month": paid_at, "amount": amount}).hstack(terms).filter(kept)

    def _chosen(self, basis: Projected) -> Flags:
        every = np.ones_like(self.base)
        chosen = {"opening": self.base & ~self.joins, "new": self.joins, "base": self.base, "closing": self.last}
        flags: Flags = chosen.get(basis.estimates, every)
        return flags

    def _curve(self, basis: Projected) -> Discounting:
        return {"current": self.current, "joining": self.joining}.get(basis.curve or "", self.locked)

    def _discounted(self, pieces: Pieces) -> Flags:
        flags: Flags = (pieces.flow < RISK) | ((pieces.flow == RISK) & self.discounts_risk[pieces.estimate])
        return flags

    def _zones(self, pieces: Pieces) -> NDArray[np.int8]:
        zone: NDArray[np.int8] = (pieces.month > self.until.take(pieces.estimate)) + np.int8(IN_FORCE)
        zone[pieces.month > self.end] = FUTURE
        zone *= pieces.month > self.since.take(pieces.estimate)
        return zone

    def _from_joining(self, pieces: Pieces) -> Pieces:
        """What a new contract's estimate dates before it joins falls due as it joins."""
        pieces.instant = np.maximum(pieces.instant, np.where(self.joins, self.entry, -np.inf).take(pieces.estimate))
        pieces.month = np.maximum(pieces.month, self.first_month.take(pieces.estimate))
        return pieces

    def _as_paid(self, pieces: Pieces) -> tuple[Pieces, Floats]:
        """With a payment pattern, a claim becomes a payment in the middle of each year after it is incurred."""
        if not self.patterns.any():
            return pieces, pieces.instant
        follows = (pieces.flow == CLAIMS) & (self.patterns.sum(axis=1) > 0)[self.pattern[pieces.estimate]]
        piece, year = repeated(np.where(follows, self.patterns.shape[1], 1))
        paid, patterned = pieces.take(piece), follows[piece]
        paid.amount *= np.where(patterned, self.patterns[self.pattern[paid.estimate], year], 1)
        return paid, paid.instant + patterned * (12 * year + 6)

    def _discounted_units(self, pieces: Pieces, amount: Floats) -> Floats:
        """Units are discounted from their row's start, or from the group's if that is later."""
        if self.discounts_units.any():
            units = np.flatnonzero((pieces.flow == UNITS) & self.discounts_units[pieces.estimate])
            estimate = pieces.estimate[units]
            dated = np.maximum(pieces.period_start[units], self.start[estimate])
            amount[units] *= self.locked.factor(estimate, dated) / self.opening_factor[estimate]
        return amount

    def _financial_sign(self, pieces: Pieces) -> Floats:
        """+1 for a piece that a financial change brings in, −1 for one that it takes out."""
        brought_in = pieces.financial & ~self.base[pieces.estimate]
        taken_out = (pieces.month > self.until[pieces.estimate]) & self.causes.replaced_by_financial(pieces)
        sign: Floats = brought_in.astype(np.float64) - taken_out
        return sign


def _sum_for(basis: Projected) -> str:
    if basis.part == "financial":
        return "financial"
    if basis.curve is None:
        return "at_once" if basis.window == "joining" else "amount"
    return "face" if basis.at == "incurred" else basis.curve.removesuffix("_in")


def _summed(cell: Rows, values: dict[str, Floats]) -> tuple[int, dict[str, Floats]]:
    """Neighbouring pieces nearly always share a cell, and a run is far quicker to add up than its pieces."""
    heads = run_starts(cell)
    first = int(cell[heads].min())
    cells = cell[heads] - first
    return first, {name: np.bincount(cells, np.add.reduceat(v, heads)).astype(np.float64) for name, v in values.items()}


def _signed_shares(groups: pl.DataFrame) -> Floats:
    """What to multiply each flow by: −1 for reinsurance held, less the recoveries that are not expected to be paid."""
    shares = np.repeat(groups["sign"].to_numpy()[:, None], len(FLOWS), axis=1)
    shares[:, CLAIMS] *= 1 - groups.select(HELD * pl.col("non_performance")).to_series().to_numpy()
    shares[:, [MAINTENANCE, UNITS]] = 1
    return shares.ravel()


def _payment_patterns(portfolios: pl.Series, settings: Settings) -> tuple[Rows, Floats]:
    """Each item's row in a table of its portfolio's shares by year. A portfolio with no pattern has zeros."""
    names, row = np.unique(portfolios.to_numpy(), return_inverse=True)
    given = [settings.policy(name).claims_payment_pattern for name in names]
    years = max(map(len, given), default=0)
    return row, np.array([[*shares, *[0.0] * (years - len(shares))] for shares in given]).reshape(len(names), years)
