"""Everything that the page and the workbook show of one close."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from typing import Self

import polars as pl
from duckdb import DuckDBPyConnection

from ifrs17_pipeline.reports.exhibit import Exhibit
from ifrs17_pipeline.reports.figures import Figures, rows_at
from ifrs17_pipeline.reports.management import changes, ratios, results
from ifrs17_pipeline.reports.management.studies import Studies
from ifrs17_pipeline.reports.notes import claims, coverage, measurement, others, reinsurance, requirements, risks
from ifrs17_pipeline.reports.pack import (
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
    "result": results.result,
    "ratios": ratios.ratios,
    "quarters": results.quarters,
    "against_expected": changes.against_expected,
    "claim_changes": changes.claim_changes,
    "estimate_changes": changes.estimate_changes,
    "income": statements.income_statement,
    "position": statements.financial_position,
    "roll_forwards": reconciliations.roll_forwards,
    "revenue": statements.revenue_analysis,
    "new_contracts": coverage.new_contracts,
    "csm_release": coverage.csm_release,
    "acquisition_timing": coverage.acquisition_timing,
    "finance": statements.finance_analysis,
    "transition": measurement.transition_approaches,
    "insurance_risk": risks.insurance_risk,
    "sensitivity": risks.market_risk,
    "development": claims.claims_development,
    "maturity": claims.maturity,
}

# The topics of each section of the page. Any other is a disclosure, and these follow the order of the standard.
SECTIONS = {
    "overview": ("result", "ratios"),
    "analysis": (
        "quarters",
        "latest_plan",
        "plan_by_portfolio",
        "against_expected",
        "claim_changes",
        "estimate_changes",
        "outlook",
        "ratios_by_portfolio",
    ),
    "statements": ("income", "position"),
    "apart": ("comparatives", "portfolios", "adjustments", "journal", "left_out"),
}


@dataclass(frozen=True)
class Mark:
    """That the figures are not the book's actual results."""

    name: str
    explanation: str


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
    mark: Mark | None
    study_warnings: list[str]

    @classmethod
    def read(
        cls,
        database: DuckDBPyConnection,
        day: date,
        settings: Settings,
        say: Wording,
        stale_warning: str | None,
        mark: Mark | None = None,
        studies: Studies | None = None,
    ) -> Self:
        studies = studies or Studies()
        figures = Figures.read(database, day, settings.calendar.dates)
        figures = figures.including({"shocks": studies.shocks, "against_expected": studies.against_expected})
        market = Market.read(database, figures, settings)
        entity = _topics(figures, say) | {
            "latest_plan": list(results.latest_against_plan(figures, say)),
            "plan_by_portfolio": list(results.plan_by_portfolio(figures, say)),
            "ratios_by_portfolio": list(ratios.by_portfolio(figures, say)),
            "outlook": list(changes.outlook(studies.outlook, say)),
            "reinsurance": list(reinsurance.reinsurance(database, figures, say)),
            "paa": list(measurement.premium_allocation(database, figures, settings, say)),
            "underlying_items": list(measurement.underlying_items(database, figures, say)),
            "concentrations": list(risks.concentrations(database, figures, settings, say)),
            "credit_risk": list(risks.credit_risk(database, figures, say)),
            "on_demand": list(risks.on_demand(database, figures, say)),
            "confidence": list(others.confidence_levels(database, figures, say)),
            "yield_curves": market.yield_curves(say),
            "expenses": list(others.expenses(database, figures, say)),
            "comparatives": list(reconciliations.comparative_roll_forwards(figures, say)),
            "portfolios": list(summaries.by_portfolio(figures, say)),
            "adjustments": list(others.manual_adjustments(database, figures, say)),
            "journal": list(summaries.journal_by_account(database, figures, say)),
        }
        entity["ratios_by_portfolio"] += [ratios.definitions(say)] * bool(entity["ratios"])
        entity["left_out"] = [requirements.left_out(entity, say)] * bool(entity["position"])
        entity = {topic: entity[topic] for topic in sorted(entity, key=lambda topic: _place(topic, entity[topic]))}
        portfolios = {
            name: _topics(part, say) | {"groups": list(summaries.by_group(part, say))}
            for name, part in figures.by_portfolio().items()
        }
        checks = rows_at(database, "FROM checks", day).sort("passed", "asset", "name")
        files = rows_at(database, "FROM input_files", day).select("file", "sha256").sort("file").rows()
        record = _sign_off(database, day, say), _provenance(database, day, say), files
        return cls(
            settings, say, figures, market, entity, portfolios, checks, *record, stale_warning, mark, studies.warnings
        )


def _place(topic: str, exhibits: list[Exhibit]) -> tuple[int, int]:
    for number, (section, topics) in enumerate(SECTIONS.items()):
        if topic in topics:
            return number + (section == "apart"), topics.index(topic)
    paragraph = re.match(r"\d+", exhibits[0].paragraph) if exhibits else None
    return len(SECTIONS) - 1, int(paragraph[0]) if paragraph else 1000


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
