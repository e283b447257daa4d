"""What a report shows, read once from the published warehouse."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from ifrs17_pipeline.curves.kernel import Floats
from ifrs17_pipeline.ledger.statements import a_year_before
from ifrs17_pipeline.periods import Calendar

SIDES = ("issued", "held")

# Each query has `portfolio` and `valuation_date`, and is cut to the dates that the report compares.
BY_PORTFOLIO = {
    "statements": """SELECT valuation_date, portfolio, side, line, sum(amount) AS amount,
                            sum(year_to_date) AS year_to_date FROM statements GROUP BY ALL""",
    "financial_position": "FROM financial_position",
    "roll_forwards": "FROM roll_forwards",
    "income_analysis": "FROM income_analysis",
    "ratios": "FROM ratios WHERE span = 'year_to_date'",
}

# These are cut to every close of the year to date and of its comparative.
BY_CLOSE = {
    "by_close": "SELECT valuation_date, portfolio, line, sum(amount) AS amount FROM statements GROUP BY ALL",
    "transition": "FROM transition_disclosure",
    "estimate_changes": "FROM estimate_changes",
    "claim_changes": """SELECT valuation_date, portfolio, side, cause, sum(amount) AS amount, sum(profit) AS profit
                        FROM claim_changes GROUP BY ALL""",
}

# These parts of the liability for incurred claims are outside the triangle. Each is in its portfolio's currency.
OTHER_INCURRED = """
    SELECT valuation_date, portfolio, side, 'other_claim_flows' AS line, handling_unpaid + non_performance AS amount
    FROM claim_reserves UNION ALL
    SELECT valuation_date, portfolio, side, 'commissions_payable', closing_payable FROM commissions_payable UNION ALL
    SELECT valuation_date, portfolio, side, 'manual_claims', closing_balance FROM manual_adjustments
    WHERE component = 'lic_pv'"""

# A manual adjustment is never released, so its part of the CSM has no year.
CSM_BY_YEAR = """
    SELECT valuation_date, portfolio, side, years_ahead AS year, amount FROM expected_csm_release UNION ALL
    SELECT valuation_date, portfolio, side, NULL, closing_balance FROM manual_adjustments WHERE component = 'csm'"""


def _at_closing_rate(sql: str, key: str) -> str:
    return f"""SELECT valuation_date, portfolio, side, {key}, sum(amount * exchange_rate) AS amount
               FROM ({sql}) JOIN financial_position USING (valuation_date, portfolio, side) GROUP BY ALL"""


AT_THE_CLOSE = {
    "balances": "FROM balances",
    "claims_development": "FROM claims_development",
    "other_incurred": _at_closing_rate(OTHER_INCURRED, "line"),
    "maturity_analysis": "FROM maturity_analysis",
    "new_contracts": "FROM new_contracts",
    "csm_release": _at_closing_rate(CSM_BY_YEAR, "year"),
    "acquisition_asset": _at_closing_rate(
        "SELECT *, expected_year AS year, closing AS amount FROM acquisition_asset", "year"
    ),
    "plan_variances": "FROM plan_variances",
}


@dataclass(frozen=True)
class Period:
    """A column of the statements: the period or the year to date, of this close or of that a year before."""

    opening: date
    close: date
    column: str


@dataclass(frozen=True)
class Figures:
    """The tables of the whole entity, or of one portfolio."""

    day: date
    calendar: Calendar
    tables: dict[str, pl.DataFrame]
    portfolio: str | None = None

    @classmethod
    def read(cls, database: DuckDBPyConnection, day: date, calendar: Calendar, only: Container[str] = ()) -> Self:
        dates = cls(day, calendar, {})
        compared = [*dates.balance_dates, *(period.close for period in dates.years)]
        closes = [day, *(close for year in dates.years for close in dates.closes(year))]
        tables = {
            name: rows_at(database, sql, *days)
            for queries, days in ((BY_PORTFOLIO, compared), (BY_CLOSE, closes), (AT_THE_CLOSE, [day]))
            for name, sql in queries.items()
            if not only or name in only
        }
        return cls(day, calendar, tables)

    def __getitem__(self, table: str) -> pl.DataFrame:
        return self.tables[table]

    def own(self, table: str) -> pl.DataFrame:
        """Of a table that has rows for the entity as well as for each portfolio."""
        return self[table] if self.portfolio is not None else self[table].filter(pl.col("portfolio").is_null())

    def including(self, tables: Mapping[str, pl.DataFrame]) -> Self:
        return replace(self, tables={**self.tables, **tables})

    def closes(self, period: Period) -> list[date]:
        return [day for day in self.calendar.closes(period.close) if day > period.opening]

    def by_portfolio(self) -> dict[str, Self]:
        parts = {name: frame.partition_by("portfolio", as_dict=True) for name, frame in self.tables.items()}
        return {
            name: replace(self, portfolio=name, tables={n: parts[n].get((name,), self[n].clear()) for n in parts})
            for name in self["financial_position"]["portfolio"].unique().sort()
        }

    @property
    def balance_dates(self) -> list[date]:
        return list(filter(None, [self.day, self.calendar.year_start(self.day)]))

    @property
    def years(self) -> list[Period]:
        """The year to date, and its comparative if the book was open then. There is none at transition."""
        return [
            Period(opening, close, "year_to_date")
            for close in (self.day, a_year_before(self.day))
            if (opening := self.calendar.year_start(close))
        ]

    @property
    def like_for_like(self) -> list[Period]:
        """The `years`, without a comparative that transition cut short."""
        return [
            year for n, year in enumerate(self.years) if not n or year.opening == a_year_before(self.years[0].opening)
        ]

    @property
    def periods(self) -> list[Period]:
        """The latest period and its comparative, unless that is the year to date; then the `years`."""
        latest = [
            Period(self.calendar.previous(year.close) or year.opening, year.close, "amount") for year in self.years
        ]
        return [*latest, *self.years] if latest and latest[0].opening != self.years[0].opening else self.years


def rows_at(database: DuckDBPyConnection, sql: str, *days: date) -> pl.DataFrame:
    marks = ", ".join("?" * len(days))
    return queried(database, f"SELECT * FROM ({sql}) WHERE valuation_date IN ({marks})", *days)


def queried(database: DuckDBPyConnection, sql: str, *parameters: object) -> pl.DataFrame:
    rows: pl.DataFrame = database.sql(sql, params=parameters).pl()
    return rows


class Sums:
    """A frame's amounts in some columns, added up by some keys. A key with no rows has no amount, which is nil."""

    def __init__(self, frame: pl.DataFrame, keys: list[str], columns: list[pl.Expr]) -> None:
        totals = [column.sum().alias(str(n)) for n, column in enumerate(columns)]
        sums = frame.group_by(keys).agg(totals).sort(keys) if keys else frame.select(totals)
        self.by_key = {row[: len(keys)]: np.array(row[len(keys) :], dtype=float) for row in sums.rows()}
        self._nil = np.zeros(len(columns))

    def __call__(self, *start: object) -> Floats:
        """The total of every key that starts so."""
        return sum((values for key, values in self.by_key.items() if key[: len(start)] == start), self._nil)

    def under(self, *start: object) -> list[str]:
        """The values of the next key."""
        return list(dict.fromkeys(key[len(start)] for key in self.by_key if key[: len(start)] == start))


def in_periods(periods: list[Period]) -> list[pl.Expr]:
    return [pl.col(period.column).filter(valuation_date=period.close) for period in periods]


def as_presented(amount: pl.Expr) -> pl.Expr:
    """Reinsurance held is shown with an asset positive."""
    return amount * pl.when(side="held").then(-1).otherwise(1)
