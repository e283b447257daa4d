"""Treaties and claims as frames."""

from datetime import date

import polars as pl

from ifrs17_pipeline.reinsurance.recoveries import recover
from ifrs17_pipeline.reinsurance.terms import terms_of
from ifrs17_pipeline.schemas.base import SOURCE
from ifrs17_pipeline.schemas.reinsurance.inputs import TREATIES
from ifrs17_pipeline.settings import Settings

PORTFOLIOS = ("auto", "home")
SETTINGS = Settings.model_validate({"entity": {"name": "Test"}, "calendar": {"transition_date": date(2022, 12, 31)}})
YEAR = {"portfolios": "auto;home", "start_date": date(2023, 1, 1), "end_date": date(2023, 12, 31)}


def quota_share(treaty_id="QS", **terms):
    return {"treaty_id": treaty_id, "kind": "quota_share", **YEAR, **terms}


def excess(treaty_id="XL", **terms):
    return {"treaty_id": treaty_id, "kind": "excess_of_loss", "premium": 100, **YEAR, **terms}


def stop_loss(treaty_id="SL", **terms):
    return excess(treaty_id, kind="stop_loss", **terms)


def lines(*treaties):
    blank = {name: column.default for name, column in TREATIES.columns.items()}
    rows = [blank | row | {"source_file": "treaties.csv", "source_row": n} for n, row in enumerate(treaties, 2)]
    return pl.DataFrame(rows, schema={**TREATIES.dtypes, **SOURCE})


def terms(*treaties):
    return terms_of(lines(*treaties), PORTFOLIOS, SETTINGS)


def claim(incurred, paid=0, day=date(2023, 6, 1), portfolio="auto", event=None):
    return {"incurred": incurred, "paid": paid, "accident_date": day, "portfolio": portfolio, "event": event}


def recovered(treaties, claims):
    """By treaty, its recoveries on paid and on incurred amounts, added up from their segments and years."""
    rows = pl.DataFrame(claims, schema_overrides={"event": pl.String, "paid": pl.Float64, "incurred": pl.Float64})
    rows = rows.with_columns(
        claim_id=pl.format("c{}", pl.int_range(10, 10 + pl.len())),
        segment="portfolio",
        accident_year=pl.col("accident_date").dt.year(),
        term_start="accident_date",
        recorded=True,
    )
    cells = recover(terms(*treaties), rows).cells
    found = {treaty["treaty_id"]: cells.filter(treaty_id=treaty["treaty_id"]) for treaty in treaties}
    return {name: (c["ceded_paid"].sum(), (c["ceded_paid"] + c["ceded_unpaid"]).sum()) for name, c in found.items()}
