"""The journal as a file for the general ledger."""

import csv
from datetime import date
from itertools import chain
from pathlib import Path

import polars as pl
from duckdb import DuckDBPyConnection

from ifrs17_pipeline.problems import CloseError, InputError, Problem, some
from ifrs17_pipeline.reports.figures import rows_at
from ifrs17_pipeline.reports.wording import Wording
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.settings.journal import FIELD, STANDARD_FIELDS
from ifrs17_pipeline.spreadsheets import STARTS_A_FORMULA


def write_journal(database: DuckDBPyConnection, day: date, settings: Settings, say: Wording, path: Path) -> None:
    """One numbered entry for each step of each group, or of each portfolio."""
    entry = ["portfolio", "side", "group_id", "step"]
    lines = rows_at(database, "FROM journal", day)
    if settings.reporting.journal_level == "portfolio":
        lines = lines.with_columns(group_id=pl.lit(None, pl.String))
    net = pl.col("net")
    lines = (
        lines.group_by(*entry, "account_code", "account_name")
        .agg(net=(pl.col("debit") - pl.col("credit")).sum())
        .filter(net != 0)
        .sort(*entry, net < 0, "account_code", "account_name")
    )
    if unbalanced := lines.group_by(entry).agg(net.sum()).filter(net != 0).rows():
        raise CloseError(f"The journal of {day} does not balance: {some(unbalanced)}.")
    described = {
        f"{side} {step}": say.caption(step, side) for side, step in lines.select("side", "step").unique().rows()
    }
    layout, decimals = settings.reporting.journal, pl.col("debit", "credit", "amount", "size")
    fields = lines.with_columns(
        date=pl.lit(day.strftime(layout.date_format)),
        year=day.year,
        month=pl.lit(f"{day:%m}"),
        entry=pl.struct(entry).rle_id() + 1,
        line=pl.int_range(1, pl.len() + 1).over(entry),
        debit=pl.when(net > 0).then(net).otherwise(net - net),
        credit=pl.when(net < 0).then(-net).otherwise(net - net),
        amount=net,
        size=net.abs(),
        debit_or_credit=pl.when(net > 0).then(pl.lit(layout.debit_mark)).otherwise(pl.lit(layout.credit_mark)),
        currency=pl.lit(settings.entity.currency),
        description=pl.format("{} {}", "side", "step").replace(described),
    ).with_columns(decimals.cast(pl.String).str.replace(".", layout.decimal_mark, literal=True))
    templates = layout.columns or {name: f"{{{name}}}" for name in STANDARD_FIELDS}
    columns = [
        _filled(template, layout.guard_formulas).alias(str(place)) for place, template in enumerate(templates.values())
    ]
    rows = fields.with_columns(columns).select(map(str, range(len(columns)))).iter_rows()
    try:
        with path.open("w", encoding=layout.encoding, newline="") as file:
            writer = csv.writer(file, delimiter=layout.separator, lineterminator="\n")
            writer.writerows(chain([list(templates)] * layout.header, rows))
    except UnicodeEncodeError as error:
        message = f"The journal has {error.object[error.start : error.end]!r}, which {layout.encoding} cannot hold."
        raise InputError(Problem(message, "Choose another encoding under [reporting.journal].")) from None


def _filled(template: str, guarded: bool) -> pl.Expr:
    """The pieces of a template alternate between its own text and a field's name."""
    pieces = [
        pl.col(piece).cast(pl.String) if place % 2 else pl.lit(piece)
        for place, piece in enumerate(FIELD.split(template))
    ]
    text = pl.concat_str(pieces, ignore_nulls=True)
    return text.str.replace(STARTS_A_FORMULA, "'${1}") if guarded and template != "{amount}" else text
