"""How profit and equity would have differed, had a risk moved at the close (IFRS 17 paragraph 128)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from ifrs17_pipeline.engine.stage import CheckError, Stage
from ifrs17_pipeline.engine.versions.comparison import Side
from ifrs17_pipeline.engine.what_ifs.recalculation import Basis, Scratch, Tables, basis_of
from ifrs17_pipeline.engine.what_ifs.rows import ESTIMATES, reestimated
from ifrs17_pipeline.problems import InputError
from ifrs17_pipeline.schemas.ledger.tables import BALANCES, STATEMENTS
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.settings.what_ifs import WhatIf
from ifrs17_pipeline.valuation.scaling import HANDLING, LOSS_RATIO, MAINTENANCE_RATIO, UNPAID
from ifrs17_pipeline.warehouse.caches.notes import read_note, write_note
from ifrs17_pipeline.warehouse.release import code_version

NOTE = "sensitivities.jsonl"
SCALED = {
    "claims": (UNPAID, LOSS_RATIO, "projections.claims", "shared_projections.death_benefit"),
    "expenses": (
        *(HANDLING, MAINTENANCE_RATIO, "projections.maintenance"),
        *("projected_expenses.maintenance", "shared_projections.expense"),
    ),
}
BY = ["portfolio", "side"]
EFFECTS = ["profit", "oci", "equity", "csm"]
SCHEMA = pl.Schema(
    {
        "risk": pl.String(),
        "shock": pl.Float64(),
        **dict.fromkeys(BY, pl.String()),
        **dict.fromkeys(EFFECTS, pl.Float64()),
    }
)


@dataclass(frozen=True)
class Sensitivities:
    day: date
    effects: pl.DataFrame
    """Each shock's effect by portfolio and side. A gain is positive, and so is a rise in the CSM."""
    warnings: list[str]
    """The shocks that are left out, and why."""

    def gross_and_net(self, *by: str) -> pl.DataFrame:
        issued = pl.col("side") == "issued"
        sums = [
            each.sum().alias(f"{name}_{basis}")
            for name in EFFECTS
            for basis, each in {"gross": pl.col(name).filter(issued), "net": pl.col(name)}.items()
        ]
        return self.effects.group_by("risk", "shock", *by, maintain_order=True).agg(sums)


def sensitivities(side: Side, settings: Settings, stages: Sequence[Stage]) -> Sensitivities:
    """Each is a what-if from the close. They are calculated when first asked for, and kept with its version."""
    day, note, shocks = side.version.day, side.warehouse.folder / NOTE, list(_shocks(settings))
    key = repr((side.publication.version, code_version(), shocks))
    if (kept := read_note(note).get(str(day), {})).get("key") != key:
        with basis_of(side, stages) as basis:
            found = _calculated(basis, side, shocks, stages)
        kept = {"key": key, "effects": found.effects.rows(), "warnings": found.warnings}
        write_note(note, read_note(note) | {str(day): kept})
    return Sensitivities(day, pl.DataFrame(kept["effects"], SCHEMA, orient="row"), kept["warnings"])


def _shocks(settings: Settings) -> Iterator[tuple[str, float]]:
    sizes = [("interest_rates", points / 10_000) for points in sorted({*settings.curve_sensitivities.shifts_bp})]
    sizes += [("claims", settings.sensitivities.claims), ("expenses", settings.sensitivities.expenses)]
    return ((risk, sign * size) for risk, size in sizes if size for sign in (1, -1))


def _what_if(risk: str, shock: float, day: date) -> WhatIf:
    if risk in SCALED:
        return WhatIf.model_validate({"from": day, "scale": dict.fromkeys(SCALED[risk], 1 + shock)})
    return WhatIf.model_validate({"from": day, "rate_shift": shock, "ultimate_rate_shift": shock})


def _calculated(basis: Basis, side: Side, shocks: list[tuple[str, float]], stages: Sequence[Stage]) -> Sensitivities:
    """A shock is compared with the same calculation without it, so that nothing else can show as its effect."""
    day, effects, warnings = side.version.day, [SCHEMA.to_frame()], []
    store = Scratch(side.warehouse)
    remade = {spec: reestimated(basis.readings.__getitem__, spec, day) for spec in ESTIMATES}
    bases = {False: basis, True: replace(basis, readings={**basis.readings, **remade})}
    unshocked = {scales: each.closed(day, stages, store) for scales, each in bases.items()}
    for risk, shock in shocks:
        shocked = replace(bases[risk in SCALED], settings=basis.settings.under(_what_if(risk, shock, day)))
        try:
            before, after = _outcome(unshocked[risk in SCALED]), _outcome(shocked.closed(day, stages, store))
        except (InputError, CheckError) as error:
            name = f"{risk.replace('_', ' ')} {shock:+.2%}"
            warnings.append(f"The sensitivity to {name} is left out: {error.problems[0]}")
            continue
        change = pl.concat([after, before.with_columns(-pl.col(EFFECTS))]).group_by(BY).sum().sort(BY)
        effects.append(change.with_columns(risk=pl.lit(risk), shock=shock).select(SCHEMA.names()))
    return Sensitivities(day, pl.concat(effects), warnings)


def _outcome(tables: Tables) -> pl.DataFrame:
    """Equity follows income, since a shock can move a treaty's cash too. The transition close has only balances."""
    lines = {"profit": "profit", "oci": "insurance_finance_oci", "equity": "comprehensive_income"}
    income = tables(STATEMENTS).group_by(BY).agg(pl.col("amount").filter(line=lines[n]).sum().alias(n) for n in lines)
    opening = {} if len(income) else {"equity": -pl.sum("carrying_amount")}
    held = tables(BALANCES).group_by(BY).agg(pl.sum("csm"), **opening)
    return pl.concat([income, held], how="diagonal").group_by(BY).sum()
