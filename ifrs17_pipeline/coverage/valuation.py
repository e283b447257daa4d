"""Values every estimate in one pass over the projections, a batch at a time, and sums the values by group."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from ifrs17_pipeline.coverage.causes import Causes
from ifrs17_pipeline.coverage.estimates import ESTIMATE
from ifrs17_pipeline.coverage.future import Future
from ifrs17_pipeline.coverage.groups import GMA, HELD, Period
from ifrs17_pipeline.coverage.rates import Discounting, Rates, current_discounting
from ifrs17_pipeline.coverage.spreading import CLAIMS, MAINTENANCE, RISK, UNITS, Flags, Pieces, repeated, spread
from ifrs17_pipeline.curves.kernel import Floats, Rows
from ifrs17_pipeline.schemas.groups import FLOWS
from ifrs17_pipeline.settings import Settings

BATCH_ROWS = 250_000
READ = [*ESTIMATE, "flow", "period_start", "period_end", "amount", "timing", "cause"]

# A piece's month is before its estimate's turn, in it, in the period but after it, or after the close.
PAST, IN_FORCE, REPLACED, FUTURE = ZONES = range(4)

MEASURES = {
    "opening": "The opening estimate without new contracts, at the group's start, on the locked-in curve.",
    "new": "New contracts when they join, on that month's current curve.",
    "new_locked": "The same on the locked-in curve.",
    "new_interest": "Interest on `new` from then to the close, on the locked-in curve.",
    "at_once": "What new contracts pay as they join.",
    "due": "The opening estimate's flows of the period, at face value.",
    "rolled": "Its later flows, at the close, on the locked-in curve.",
    "base": "All of its flows, undiscounted.",
    "expected": "The period's flows, each month's from the estimate then in force, at face value.",
    "locked": "The closing estimate's flows, at the close, on the locked-in curve.",
    "current": "The same on the current curve.",
    "remaining": "The same undiscounted.",
    "financial": "The part of (expected + locked) − (due + rolled) whose cause is financial.",
}


@dataclass(frozen=True)
class Valued:
    groups: pl.DataFrame
    """The groups with a column `MEASURE_FLOW` for each of `MEASURES` and each flow. Reinsurance held is negative.

    The risk adjustment is never discounted. Coverage units are positive, and weighted where the policy discounts them.
    """
    future: Future


def valued(
    projections: pl.LazyFrame,
    estimates: pl.DataFrame,
    groups: pl.DataFrame,
    locked: Discounting,
    rates: Rates,
    period: Period,
    settings: Settings,
) -> Valued:
    """Groups and joining estimates are valued on the current curve of their `curve_date`, if they have one."""
    valuer = _Valuer(estimates, groups, locked, rates, period, settings, Causes(estimates, projections))
    for rows, estimate in _batches(projections, estimates):
        valuer.add(spread(rows, estimate))
    return Valued(groups.hstack(valuer.by_group()), valuer.future)


def _batches(projections: pl.LazyFrame, estimates: pl.DataFrame) -> Iterator[tuple[pl.DataFrame, Rows]]:
    """The rows of those estimates, with each row's estimate."""
    if estimates.is_empty():
        return
    wanted = projections.filter(pl.col("valuation_date") >= estimates["valuation_date"].min()).select(READ)
    numbers = estimates.select(*ESTIMATE, pl.col("estimate").cast(pl.Int64))
    for rows in wanted.collect_batches(chunk_size=BATCH_ROWS):
        # An estimate's rows usually lie together, so only the first of each run needs the join.
        changes = pl.any_horizontal(pl.col(ESTIMATE).ne_missing(pl.col(ESTIMATE).shift()))
        heads = rows.select(changes.arg_true()).to_series()
        found = rows.select(ESTIMATE)[heads].join(numbers, on=ESTIMATE, how="left", maintain_order="left")
        estimate = np.repeat(found["estimate"].fill_null(-1).to_numpy(), np.diff(heads.to_numpy(), append=len(rows)))
        used = estimate >= 0
        if used.any():
            yield (rows, estimate) if used.all() else (rows.filter(used), estimate[used])


class _Valuer:
    """Sums of pieces by estimate, flow and zone, each at the date on which its curve was set."""

    def __init__(
        self,
        estimates: pl.DataFrame,
        groups: pl.DataFrame,
        locked: Discounting,
        rates: Rates,
        period: Period,
        settings: Settings,
        causes: Causes,
    ) -> None:
        self.end, self.causes, self.groups = period.end, causes, len(groups)
        self.group, self.first_month = (estimates[name].cast(pl.Int64).to_numpy() for name in ("group", "first_month"))
        self.entry, self.since, self.until = (estimates[name].to_numpy() for name in ("entry", "since", "until"))
        self.base, self.joins = estimates["base"].to_numpy(), estimates["joins"].to_numpy()
        own = groups[self.group]
        self.start = own["start"].to_numpy()
        self.discounts_units = own.select(GMA & pl.col("discount_coverage_units")).to_series().to_numpy()
        self.locked = locked.of(self.group)
        self.current = current_discounting(groups, rates.current).of(self.group)
        self.joining = current_discounting(estimates, rates.current)
        self.scale = _signed_shares(own)
        self.pattern, self.patterns = _payment_patterns(own["portfolio"], settings)
        self.future = Future(groups, period)
        shape = (len(estimates), len(FLOWS), len(ZONES))
        names = ("amount", "face", "locked", "current", "joining", "at_once", "financial")
        self.sums = {name: np.zeros(shape) for name in names}
        self.closing_factor = self.locked.each(self.end)

    def add(self, pieces: Pieces) -> None:
        if self.joins.any():
            # What a new contract's estimate dates before it joins falls due as it joins.
            joins = self.joins[pieces.estimate]
            pieces.instant = np.where(joins, np.maximum(pieces.instant, self.entry[pieces.estimate]), pieces.instant)
            pieces.month = np.maximum(pieces.month, self.first_month[pieces.estimate])
        pieces, paid_at = self._as_paid(pieces)
        estimate, month = pieces.estimate, pieces.month
        amount = self._amounts(pieces)
        zone = np.where(month > self.end, FUTURE, IN_FORCE + (month > self.until[estimate]))
        zone[month <= self.since[estimate]] = PAST
        cell = (estimate * len(FLOWS) + pieces.flow) * len(ZONES) + zone
        locked = amount * self.locked.factor(estimate, paid_at)
        face = amount if paid_at is pieces.instant else locked / self.locked.factor(estimate, pieces.instant)
        factor = self.current.factor(estimate, paid_at)
        self._sum(cell, amount=amount, face=face, locked=locked, current=amount * factor)
        if self.joins.any():
            at_once = amount * (pieces.instant <= self.entry[estimate])
            self._sum(cell, joining=amount * self.joining.factor(estimate, paid_at), at_once=at_once)
        if self.causes.any:
            discounted = (zone == FUTURE) & (pieces.flow < RISK)
            value = np.where(discounted, locked / self.closing_factor[estimate], face)
            self._sum(cell, financial=value * self._financial_sign(pieces))
        closing = (zone == FUTURE) & np.isinf(self.until)[estimate]
        self.future.add(closing, self.group[estimate], pieces, paid_at, amount, factor)

    def by_group(self) -> pl.DataFrame:
        amount, face, locked = self.sums["amount"], self.sums["face"], self.sums["locked"]
        after_start, in_period = slice(IN_FORCE, None), slice(IN_FORCE, FUTURE)

        def at(values: Floats, factor: Floats, zones: slice) -> Floats:
            """Moves sums to another date. The risk adjustment and coverage units stay as they are."""
            moved: Floats = values[..., zones].sum(axis=2) / factor[:, None]
            moved[:, RISK:] = amount[:, RISK:, zones].sum(axis=2)
            return moved

        entry_factor = self.locked.each(self.entry)
        at_entry, at_close = at(locked, entry_factor, after_start), at(locked, self.closing_factor, slice(FUTURE, None))
        new = at(self.sums["joining"], self.joining.each(self.entry), after_start)
        last = np.isinf(self.until)
        measures: dict[str, tuple[Floats, Flags | bool]] = {
            "opening": (at_entry, self.base & ~self.joins),
            "new": (new, self.joins),
            "new_locked": (at_entry, self.joins),
            "new_interest": (new * (entry_factor / self.closing_factor - 1)[:, None], self.joins),
            "at_once": (self.sums["at_once"].sum(axis=2), self.joins),
            "due": (face[..., in_period].sum(axis=2), self.base),
            "rolled": (at_close, self.base),
            "base": (amount[..., after_start].sum(axis=2), self.base),
            "expected": (face[..., IN_FORCE], True),
            "locked": (at_close, last),
            "current": (at(self.sums["current"], np.ones(len(last)), slice(FUTURE, None)), last),
            "remaining": (amount[..., FUTURE], last),
            "financial": (self.sums["financial"][..., after_start].sum(axis=2), True),
        }
        totals = np.zeros((self.groups, len(MEASURES) * len(FLOWS)))
        values = [measures[name][0] * np.reshape(measures[name][1], (-1, 1)) for name in MEASURES]
        np.add.at(totals, self.group, np.hstack(values))
        return pl.DataFrame(totals, [f"{name}_{flow}" for name in MEASURES for flow in FLOWS], orient="row")

    def _sum(self, cell: Rows, **values: Floats) -> None:
        first = cell.min()
        local = cell - first
        for name, weights in values.items():
            totals = np.bincount(local, weights)
            self.sums[name].reshape(-1)[first : first + len(totals)] += totals

    def _amounts(self, pieces: Pieces) -> Floats:
        """Signed for the group's side. Units are discounted from their row's start, or the group's if that is later."""
        amount: Floats = pieces.amount * self.scale[pieces.estimate * len(FLOWS) + pieces.flow]
        if self.discounts_units.any():
            units = np.flatnonzero((pieces.flow == UNITS) & self.discounts_units[pieces.estimate])
            estimate = pieces.estimate[units]
            dated = np.maximum(pieces.period_start[units], self.start[estimate])
            amount[units] *= self.locked.factor(estimate, dated) / self.locked.each(self.start)[estimate]
        return amount

    def _as_paid(self, pieces: Pieces) -> tuple[Pieces, Floats]:
        """With a payment pattern, a claim becomes a payment in the middle of each year after it is incurred."""
        if not self.patterns.any():
            return pieces, pieces.instant
        years = np.where(pieces.flow == CLAIMS, self.patterns.any(axis=1)[self.pattern[pieces.estimate]], False)
        piece, year = repeated(np.where(years, self.patterns.shape[1], 1))
        paid, patterned = pieces.take(piece), years[piece]
        paid.amount *= np.where(patterned, self.patterns[self.pattern[paid.estimate], year], 1)
        return paid, paid.instant + patterned * (12 * year + 6)

    def _financial_sign(self, pieces: Pieces) -> Floats:
        """+1 for a piece that a financial change brings in, −1 for one that it takes out."""
        brought_in = pieces.financial & ~self.base[pieces.estimate]
        taken_out = (pieces.month > self.until[pieces.estimate]) & self.causes.replaced_by_financial(pieces)
        return brought_in.astype(np.float64) - taken_out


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
