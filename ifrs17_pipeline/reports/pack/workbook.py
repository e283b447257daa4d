"""The Excel workbook: the page's tables, unrounded, with totals as formulas."""

import math
from pathlib import Path

import polars as pl
from xlsxwriter.utility import xl_range, xl_rowcol_to_cell

from ifrs17_pipeline.reports.exhibit import Exhibit
from ifrs17_pipeline.reports.figures import SIDES
from ifrs17_pipeline.reports.formulas import Formula
from ifrs17_pipeline.reports.pack.contents import Pack
from ifrs17_pipeline.reports.sheets import Cell, Sheet, Workbook

GROUP_BALANCES = ("lrc", "csm", "loss_component", "lic_pv", "lic_ra", "acquisition_asset", "carrying_amount", "aoci")


def write_workbook(pack: Pack, path: Path) -> None:
    say, entity = pack.say, pack.settings.entity
    with Workbook(path, banner=f"{pack.mark.name}. {pack.mark.explanation}" if pack.mark else "") as workbook:
        cover = workbook.sheet(say("sheet_about"), [44, 70])
        cover.add([entity.name], "title")
        cover.add([f"{say('close_at', day=say.day(pack.figures.day))} · {say('in_ones', currency=entity.currency)}"])
        cover.add([pack.sign_off])
        if pack.stale_warning:
            cover.add([say("stale"), pack.stale_warning], "warning")
        for reason in pack.study_warnings:
            cover.add([say("warning"), reason], "warning")
        cover.skip()
        for fact in [*pack.provenance, (), *pack.input_files]:
            cover.add(fact)
        for topic, exhibits in pack.entity.items():
            parts = [(name, exhibit) for name, topics in pack.portfolios.items() for exhibit in topics.get(topic, [])]
            if exhibits:
                widths = [32, 70, 36, 36] if exhibits[0].kind == "text" else [62, *[17] * 12]
                sheet = workbook.sheet(say(f"sheet_{topic}"), widths)
                for owner, exhibit in [*((entity.name, exhibit) for exhibit in exhibits), *parts]:
                    _write_exhibit(sheet, owner, exhibit, entity.currency)
        if len(groups := pack.figures["balances"].sort("portfolio", "group_id")):
            header = [say("portfolio"), say("group"), say("side"), *map(say.caption, GROUP_BALANCES)]
            rows = groups.select(
                "portfolio", "group_id", pl.col("side").replace({s: say(s) for s in SIDES}), *GROUP_BALANCES
            )
            workbook.sheet(say("sheet_groups"), [24, 28, *[17] * 9]).listing(header, rows.rows())
        outcome = pl.when("passed").then(pl.lit(say("passed"))).otherwise(pl.lit(say("warning")))
        checks = pack.checks.select(outcome, "asset", "name", "detail").rows()
        workbook.sheet(say("sheet_checks"), [14, 26, 26, 110]).listing(say("check_header").split("|"), checks)


def _write_exhibit(sheet: Sheet, owner: str, exhibit: Exhibit, currency: str) -> None:
    source = exhibit.paragraph and f"IFRS 17.{exhibit.paragraph}"
    sheet.add([exhibit.title], "title")
    sheet.add([" · ".join(filter(None, [exhibit.mark, owner, exhibit.subtitle, source]))], "note")
    sheet.add([currency if exhibit.kind == "amount" else "", *exhibit.header], "header", exhibit.kind)
    top, last = sheet.next_row, len(exhibit.header)
    parts_of = dict(reversed(exhibit.sums))
    for number, row in enumerate(exhibit.rows):
        cells: list[Cell] = [*row.texts] or [None if math.isnan(value) else float(value) for value in row.values]
        summed = exhibit.adds_up(number, parts_of[number]) if parts_of.get(number) else []
        for column, value in enumerate(row.values, 1):
            if column - 1 in summed:
                cells[column - 1] = Formula(_sum_down([top + part for part in parts_of[number]], column), value)
            elif column - 1 in exhibit.differences and not math.isnan(value):
                cells[column - 1] = Formula(
                    "-".join(xl_rowcol_to_cell(top + number, c) for c in (1, column - 1)), value
                )
            elif exhibit.adds_across and column == last and row.adds:
                cells[-1] = Formula(f"SUM({xl_range(top + number, 1, top + number, last - 1)})", value)
        sheet.add([row.label, *cells], row.style, exhibit.kind)
    if exhibit.note:
        sheet.add([exhibit.note], "note")
    sheet.skip(2)


def _sum_down(rows: list[int], column: int) -> str:
    if len(rows) > 1 and rows == list(range(rows[0], rows[-1] + 1)):
        return f"SUM({xl_range(rows[0], column, rows[-1], column)})"
    return "+".join(xl_rowcol_to_cell(row, column) for row in rows)
