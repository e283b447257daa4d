"""Yield curves, as a table and as charts."""

from dataclasses import dataclass
from datetime import date
from typing import Self

import polars as pl
from duckdb import DuckDBPyConnection

from ifrs17_pipeline.periods import month_end, month_number
from ifrs17_pipeline.reports.exhibit import Exhibit
from ifrs17_pipeline.reports.figures import Figures, rows_at
from ifrs17_pipeline.reports.pack.charts import Lines
from ifrs17_pipeline.reports.wording import Wording
from ifrs17_pipeline.settings import Settings

MOST_CURVES_DRAWN = 5
DRAWN_YEARS = 50
HISTORY_TERM_YEARS = 5


@dataclass(frozen=True)
class Market:
    day: date
    names: list[str]
    """The curves that the book's portfolios use come first."""
    key_terms: pl.DataFrame
    spot_rates: pl.DataFrame
    history: pl.DataFrame

    @classmethod
    def read(cls, database: DuckDBPyConnection, figures: Figures, settings: Settings) -> Self:
        key_terms = rows_at(database, "FROM yield_curves", *figures.balance_dates)
        spot_rates = rows_at(database, f"FROM curves WHERE term_months <= {12 * DRAWN_YEARS}", figures.day)
        history = database.sql(
            "FROM yield_curves WHERE term_years = ? AND valuation_date <= ?", params=[HISTORY_TERM_YEARS, figures.day]
        ).pl()
        chosen = settings.with_policy(figures["financial_position"], "lic_curve", "lrc_curve")
        used = {*chosen["lic_curve"], *chosen["lrc_curve"]}
        names = sorted(spot_rates["curve"].unique(), key=lambda name: (name not in used, name))
        return cls(figures.day, names, key_terms, spot_rates.sort("term_months"), history.sort("valuation_date"))

    def yield_curves(self, say: Wording) -> list[Exhibit]:
        """IFRS 17 paragraph 120."""
        terms = self.key_terms["term_years"].unique().sort()
        header = [say("years_n", n=term) if term > 1 else say("years_1") for term in terms]
        table = Exhibit(say("yield_curves"), header, "120", note=say("yield_curves_note"), kind="rate")
        rates = self.key_terms.sort("term_years").partition_by("valuation_date", "curve", as_dict=True)
        for day in self.key_terms["valuation_date"].unique().sort(descending=True):
            table.heading(say.day(day))
            for name in (name for name in self.names if (day, name) in rates):
                table.memo(name, rates[day, name]["spot_rate"].to_list())
        return [table] if self.names else []

    def charts(self, say: Wording) -> list[Lines]:
        drawn = self.names[:MOST_CURVES_DRAWN]
        by_term = {name: self.spot_rates.filter(curve=name).select("term_months", "spot_rate").rows() for name in drawn}
        by_date = {
            name: [(month_number(day), rate) for day, rate in rows.select("valuation_date", "spot_rate").rows()]
            for name in drawn
            for rows in [self.history.filter(curve=name)]
        }
        terms = {12 * years: str(years) for years in range(0, DRAWN_YEARS + 1, 10)}
        months = sorted({month for points in by_date.values() for month, _ in points})
        dates = {month: say.month(month_end(month), short=True) for month in months[:: -max(1, (len(months) + 2) // 4)]}
        charts = [Lines.of(say("curves_by_term", day=say.day(self.day)), by_term, terms, say)] if drawn else []
        if len(months) > 1:
            charts.append(Lines.of(say("curves_by_date", n=HISTORY_TERM_YEARS), by_date, dates, say))
        return charts
