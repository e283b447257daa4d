"""The Casualty Actuarial Society's extracts of NAIC Schedule P: all lines in one file, or a file for each."""

import re
from collections.abc import Sequence

import polars as pl

from ifrs17_pipeline.intake.layouts.triangles import unpaid_of
from ifrs17_pipeline.intake.text.sheet import Layout, Sheet, header_key
from ifrs17_pipeline.problems import InputError, Problem
from ifrs17_pipeline.settings import Settings

HEADERS = ("grcode", "accidentyear", "developmentyear", "incurredlosses", "cumpaidloss")
LINES = {"b": "ppauto", "c": "comauto", "d": "wkcomp", "f2": "medmal", "h1": "othliab", "r1": "prodliab"}
"""By the part of Schedule P that ends each heading of a line's own file, as in `IncurLoss_D`."""
AMOUNT = re.compile(rf"(?:(?P<incurredlosses>incurloss|incurredloss(?:es)?)|cumpaidloss)(?P<part>{'|'.join(LINES)})?")


def triangles(sheets: Sequence[Sheet], settings: Settings) -> pl.DataFrame | None:
    """Each company's line is a segment. Incurred losses include bulk reserves, so unpaid is incurred less paid."""
    for number, cells in sheets[0].top_rows():
        keys, parts = [header_key(cell) for cell in cells], set()
        for at, key in enumerate(keys):
            if found := AMOUNT.fullmatch(key):
                keys[at] = "incurredlosses" if found["incurredlosses"] else "cumpaidloss"
                parts.add(found["part"])
        if set(HEADERS) <= set(keys) and len(parts) == 1:
            rows = sheets[0].below(number, {name: keys.index(name) for name in (*HEADERS, "lob") if name in keys})
            rows = rows.filter(pl.any_horizontal(pl.col(HEADERS).is_not_null()))
            line = pl.col("lob") if "lob" in keys else pl.lit(LINES.get(parts.pop()) or _line_in_name(sheets[0]))
            return rows.select(
                "source_row",
                valuation_date=pl.coalesce(_whole("developmentyear") + "-12-31", "developmentyear"),
                segment=line + "-" + _whole("grcode"),
                accident_year="accidentyear",
                paid="cumpaidloss",
                unpaid=unpaid_of(rows["incurredlosses"], rows["cumpaidloss"], sheets[0], settings),
            )
    return None


def _whole(name: str) -> pl.Expr:
    """A company's code that is anything else would make a new segment, so it is left blank, to be refused."""
    return pl.col(name).str.normalize("NFKC").str.extract(r"^([0-9]+)(?:\.0+)?$")


def _line_in_name(sheet: Sheet) -> str:
    if not (found := re.search("|".join(LINES.values()), sheet.file.rpartition("/")[2].casefold())):
        fix = f"Add a column LOB, or put its line in the file's name: {', '.join(LINES.values())}."
        raise InputError(Problem("nothing says which line of Schedule P it holds.", fix, sheet.file))
    return found[0]


SCHEDULE_P = Layout("claims", "The CAS Schedule P triangles, with a segment named `LOB-GRCODE` for each.", triangles)
