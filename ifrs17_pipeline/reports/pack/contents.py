"""Everything that the page and the workbook show of one close."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from typing import Self

import polars as pl
from duckdb import DuckDBPyConnection

from ifrs17_pipeline.reports.exhibit import Exhibit
from ifrs17_pipeline.reports.figures import Figures, rows_at
from ifrs17_pipeline.reports.pack import (
    claims_notes,
    coverage_notes,
    other_notes,
    reconciliations,
    statements,
    summaries,
)
from ifrs17_pipeline.reports.pack.market_notes import Market
from ifrs17_pipeline.reports.wording import Wording
from ifrs17_pipeline.settings import Settings

Topics = dict[str, list[Exhibit]]

# Made for the entity and again for each portfolio, in this order. Each key names a sheet of the workbook.
TOPICS: dict[str, Callable[[Figures, Wording], Iterable[Exhibit]]] = {
    "income": statements.income_statement,
    "position": statements.financial_position,
    "roll_forwards": reconciliations.roll_forwards,
    "revenue": statements.revenue_analysis,
    "new_contracts": coverage_notes.new_contracts,
    "csm_release": coverage_notes.csm_release,
    "acquisition_timing": coverage_notes.acquisition_timing,
    "finance": statements.finance_analysis,
    "sensitivity": coverage_notes.rate_sensitivity,
    "development": claims_notes.claims_development,
    "maturity": claims_notes.maturity,
}


@dataclass(frozen=True)
class Pack:
    settings: Settings
    say: Wording
    figures: Figures
    market: Market
    entity: Topics
    portfolios: dict[str, Topics]
    checks: pl.DataFrame
    sign_off: str
    provenance: list[tuple[str, str]]
    """What identifies the close, as labelled facts."""
    input_files: list[tuple[str, str]]
    stale_warning: str | None

    @classmethod
    def read(
        cls, database: DuckDBPyConnection, day: date, settings: Settings, say: Wording, stale_warning: str | None
    ) -> Self:
        figures = Figures.read(database, day, settings.calendar.dates)
        market = Market.read(database, figures, settings)
        entity = _topics(figures, say) | {
            "confidence": list(other_notes.confidence_levels(database, figures, say)),
            "yield_curves": market.yield_curves(say),
            "expenses": list(other_notes.expenses(database, figures, say)),
            "comparatives": list(reconciliations.comparative_roll_forwards(figures, say)),
            "portfolios": list(summaries.by_portfolio(figures, say)),
            "adjustments": list(other_notes.manual_adjustments(database, figures, say)),
            "journal": list(summaries.journal_by_account(database, figures, say)),
        }
        portfolios = {
            name: _topics(part, say) | {"groups": list(summaries.by_group(part, say))}
            for name, part in figures.by_portfolio().items()
        }
        checks = rows_at(database, "FROM checks", day).sort("passed", "asset", "name")
        files = rows_at(database, "FROM input_files", day).select("file", "sha256").sort("file").rows()
        record = _sign_off(database, day, say), _provenance(database, day, say)
        return cls(settings, say, figures, market, entity, portfolios, checks, *record, files, stale_warning)


def _topics(figures: Figures, say: Wording) -> Topics:
    return {name: list(make(figures, say)) for name, make in TOPICS.items()}


def _sign_off(database: DuckDBPyConnection, day: date, say: Wording) -> str:
    for name, at in rows_at(database, "FROM sign_offs WHERE in_force", day)["signed_by", "signed_at"].rows():
        return say("locked_by", name=name, day=say.day(date.fromisoformat(at[:10])))
    return say("not_locked")


def _provenance(database: DuckDBPyConnection, day: date, say: Wording) -> list[tuple[str, str]]:
    lineage = rows_at(database, "SELECT valuation_date, code_version, computed_at FROM lineage", day)
    return [
        (say("close_version"), rows_at(database, "FROM closes", day)["version"].item()),
        (say("code_version"), ", ".join(lineage["code_version"].unique().sort())),
        (say("computed_at"), f"{lineage['computed_at'].max()!s:.16} UTC".replace("T", " ", 1)),
    ]
