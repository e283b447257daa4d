"""Lays out again the cash flows behind the models' present values, for `explain` and the audit workbook."""

from collections.abc import Iterable, Iterator
from datetime import date

import polars as pl

from ifrs17_pipeline.assets._reading import current_curves, locked_in
from ifrs17_pipeline.assets.coverage import _reading as _coverage
from ifrs17_pipeline.claims.workings import CLAIMS_IFIE
from ifrs17_pipeline.curves.sources import curve_used
from ifrs17_pipeline.engine.stage import Close
from ifrs17_pipeline.formulas import Basis, Used
from ifrs17_pipeline.formulas.sources import Record
from ifrs17_pipeline.measurement.coverage import itemised_flows
from ifrs17_pipeline.measurement.givens.scope import Scope
from ifrs17_pipeline.measurement.models import GMA_WORKINGS, PAA_WORKINGS
from ifrs17_pipeline.schemas.claims.tables import CLAIM_RESERVES, DISCOUNTED_CLAIMS, PAYMENT_PATTERNS
from ifrs17_pipeline.schemas.curves.locked_in import LOCKED_IN_DATES
from ifrs17_pipeline.schemas.groups import DERECOGNITIONS, GROUPS, NEW_BUSINESS, PROJECTIONS
from ifrs17_pipeline.valuation import reserves
from ifrs17_pipeline.valuation.bases import Reserved
from ifrs17_pipeline.valuation.estimates import JOINING
from ifrs17_pipeline.valuation.items import Itemise, Itemiser, Items
from ifrs17_pipeline.valuation.rates import Rates


def of_projections(close: Close, scoped: Scope, rates: Rates) -> Itemise:
    flows_of = itemised_flows(scoped, rates, close.settings)

    def itemise(row: Record, basis: Basis) -> Items:
        group, (flows, curves) = row["group_id"], flows_of(row["group_id"], basis)

        def used(some: pl.DataFrame) -> Iterator[Used]:
            if "projected" in some.columns and len(some):
                rows, joins = some.with_columns(amount="projected"), pl.col("origin") == JOINING
                yield Used(PROJECTIONS, rows.filter(~joins))
                yield Used(NEW_BUSINESS, rows.filter(joins).rename({"valuation_date": "issue_date"}))
            for spec in (GROUPS, DERECOGNITIONS) if len(some) else ():
                yield Used(spec, close.scan(spec).filter(group_id=group).collect())
            yield from _curves(close, group, "lrc", [close.date], {*some["curve"], *some["interest_curve"]})

        return Items(flows.with_columns(what=pl.col("flow").str.replace_all("_", " ")), curves, used)

    return itemise


def _of_coverage(close: Close) -> Itemise:
    _, scoped = _coverage.scope_of(close)
    return of_projections(close, scoped, _coverage.rates(close, scoped))


def _of_claims(close: Close) -> Itemise:
    days = [close.opening or close.date, close.date]

    def itemise(row: Record, basis: Basis) -> Items:
        assert isinstance(basis, Reserved)
        own = {"group_id": row["group_id"], "accident_year": row["accident_year"]}
        opening, closing = (
            reserves.Valuation(
                day,
                close.table(DISCOUNTED_CLAIMS, day).filter(**own),
                current_curves(close, [], day),
                locked_in(close, day),
            )
            for day in days
        )
        flows, curves = reserves.itemised(basis, opening, closing, close.settings)
        day = days[basis.payments == "closing"]

        def used(some: pl.DataFrame) -> Iterator[Used]:
            reserved = close.table(CLAIM_RESERVES, day).filter(**own)
            yield Used(CLAIM_RESERVES, reserved, day, ("unpaid",))
            patterns = close.table(PAYMENT_PATTERNS, day).filter(
                pl.col("accident_year").fill_null(own["accident_year"]) == own["accident_year"]
            )
            yield Used(
                PAYMENT_PATTERNS,
                patterns.join(reserved.filter(pl.col("unpaid") != 0), on=["segment", "side"], how="semi"),
                day,
            )
            yield from _curves(close, row["group_id"], "lic", days[::-1], set(some["curve"]))

        return Items(flows.with_columns(what="segment"), curves, used)

    return itemise


def _curves(close: Close, group: str, purpose: str, days: Iterable[date], names: set[str | None]) -> Iterator[Used]:
    """A name is that of the group's locked-in curve, or else of a current curve and its date."""
    for day in days:
        locks = close.table(LOCKED_IN_DATES, day).filter(
            pl.col("curve_id").is_in(list(names - {None})), group_id=group, purpose=purpose
        )
        names = names - set(locks["curve_id"])
        yield Used(LOCKED_IN_DATES, locks, day)
    for name in filter(None, names):
        curve, _, dated = name.rpartition(" ")
        yield curve_used(curve, date.fromisoformat(dated))


COVERAGE = Itemiser((GMA_WORKINGS, PAA_WORKINGS), _of_coverage)
CLAIMS = Itemiser((CLAIMS_IFIE,), _of_claims)
