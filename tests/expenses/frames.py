"""Runs classification and allocation on rows, without a book."""

import io

import polars as pl

from ifrs17_pipeline.expenses import allocation, classification, drivers
from ifrs17_pipeline.schemas.expenses.tables import EXPENSE_DRIVERS, EXPENSE_RULES, EXPENSES
from ifrs17_pipeline.schemas.groups import ACTUALS
from ifrs17_pipeline.schemas.groups import GROUPS as GROUPS_INPUT
from ifrs17_pipeline.settings.parsing import parse_settings
from tests.expenses.books import DRIVERS, GROUPS, LEDGER, RULES, csv
from tests.support import settings_text

SETTINGS = parse_settings(
    settings_text(
        rest="""
        [expenses]
        drivers = { acquisition = "sales", maintenance = "policies", claims_handling = "policies" }
        [portfolios.abroad]
        currency = "USD"
        lic_curve = "usd"
        lrc_curve = "usd"
        [curves.usd]
        base = "treasury"
        """
    )
)
BOOK = csv(
    GROUPS,
    "A,auto,2021-01-01,2021-12-31",
    "B,auto,2021-01-01,2021-12-31",
    "H,home,2021-01-01,2021-12-31",
    "L,home,2021-07-01,2021-12-31",
    "R,treaty,2021-01-01,2021-12-31,held",
    "U,abroad,2021-01-01,2021-12-31",
)


def frame(spec, text):
    given = pl.read_csv(io.StringIO(text), schema_overrides={n: spec.dtypes[n] for n in text.split("\n")[0].split(",")})
    rows = pl.concat([spec.empty(), given], how="diagonal")
    defaults = [pl.col(name).fill_null(c.default) for name, c in spec.columns.items() if c.default is not None]
    return rows.with_columns(*defaults, source_file=pl.lit(spec.name), source_row=pl.int_range(2, pl.len() + 2))


def classified(ledger, rules=()):
    return classification.classify(
        frame(EXPENSES, csv(LEDGER, *ledger)), frame(EXPENSE_RULES, csv(RULES, *rules)), SETTINGS
    )


def allocated(ledger, rules, volumes):
    lines, groups = classified(ledger, rules), frame(GROUPS_INPUT, BOOK).select(GROUPS.strip().split(","))
    given = frame(EXPENSE_DRIVERS, csv(DRIVERS, *volumes))
    monthly = drivers.monthly_volumes(given, ACTUALS.empty().lazy(), groups, lines["month"])
    return allocation.allocate(lines, monthly, groups, SETTINGS)
