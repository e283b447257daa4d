"""The Casualty Actuarial Society's extract of NAIC Schedule P."""

from collections.abc import Sequence

import polars as pl

from ifrs17_pipeline.intake.layouts.triangles import unpaid_of
from ifrs17_pipeline.intake.text.sheet import Layout, Sheet, header_key
from ifrs17_pipeline.settings import Settings

HEADERS = ("grcode", "lob", "accidentyear", "developmentyear", "incurredlosses", "cumpaidloss")


def triangles(sheets: Sequence[Sheet], settings: Settings) -> pl.DataFrame | None:
    """Each company's line is a segment. Incurred losses include bulk reserves, so unpaid is incurred less paid."""
    for number, cells in sheets[0].top_rows():
        keys = [header_key(cell) for cell in cells]
        if set(HEADERS) <= set(keys):
            rows = sheets[0].below(number, {name: keys.index(name) for name in HEADERS})
            rows = rows.filter(pl.any_horizontal(pl.col(HEADERS).is_not_null()))
            return rows.select(
                "source_row",
                valuation_date=pl.col("developmentyear") + "-12-31",
                segment=pl.col("lob") + "-" + pl.col("grcode"),
                accident_year="accidentyear",
                paid="cumpaidloss",
                unpaid=unpaid_of(rows["incurredlosses"], rows["cumpaidloss"], sheets[0], settings),
            )
    return None


SCHEDULE_P = Layout("claims", "The CAS Schedule P triangles, with a segment named `LOB-GRCODE` for each.", triangles)
