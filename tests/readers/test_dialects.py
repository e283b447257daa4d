"""A table written in a random dialect reads back, and a damaged file gives rows or a clear error."""

import csv
import gzip
import io
import random
from datetime import date
from decimal import Decimal

import polars as pl
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from tests.readers.files import SAMPLE, parquet, read, reading, workbook

NAMES = ["007", "NA", "1E5", "Côte-Nord", 'the "A" fund', "a/b", "a,b;c", "l'été", "x\ny", "Total loss", "2024", "#1"]
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d%b%Y", "%d-%b-%y", "%Y%m%d", "%Y-%m-%dT08:30", "%B %d, %Y"]
MARKS = [("", "."), (",", "."), ("", ","), (" ", ","), ("\xa0", ","), (".", ","), ("'", ".")]

rows = st.lists(
    st.fixed_dictionaries(
        {
            "date": st.dates(date(2000, 1, 1), date(2049, 12, 31)),
            "name": st.sampled_from(NAMES),
            "flow": st.sampled_from(SAMPLE.columns["flow"].choices),
            "year": st.integers(1900, 2199),
            "amount": st.decimals(-(10**10), 10**10, places=2),
            "rate": st.none() | st.decimals(Decimal("-0.2"), Decimal("0.2"), places=5),
            "timing": st.sampled_from(SAMPLE.columns["timing"].choices),
            "onerous": st.booleans(),
        }
    ),
    min_size=1,
    max_size=6,
    unique_by=lambda row: row["name"],
    # One day past the 12th shows the order of day and month.
).map(lambda drawn: [drawn[0] | {"date": drawn[0]["date"].replace(day=28)}, *drawn[1:]])


def expected(table):
    return [
        tuple(float(cell) if isinstance(cell, Decimal) else cell for cell in map(row.get, SAMPLE.columns))
        for row in table
    ]


def spelt(table, choose):
    """The table's cells as text, in one random set of spellings."""
    dates, (gap, point), case = choose(DATES), choose(MARKS), choose([str.lower, str.upper, str.title])
    negative, money = choose(["-{}", "({})", "{}-"]), choose(["{}", "${}", "{} $"])
    scale, unit = choose([(0, ""), (2, "%"), (2, " %"), (4, " bp")])
    missing, flags = choose(["", "NA", "#N/A"]), choose([("false", "true"), ("N", "Y"), ("0", "1")])

    def amount(value):
        digits = money.format(f"{abs(value):,.2f}".translate({ord(","): gap, ord("."): point}))
        return negative.format(digits) if value < 0 else digits

    return [
        [
            row["date"].strftime(dates),
            row["name"],
            case(row["flow"]),
            str(row["year"]),
            amount(row["amount"]),
            missing if row["rate"] is None else f"{row['rate'].scaleb(scale):f}{unit}".replace(".", point),
            case(row["timing"]),
            flags[row["onerous"]],
        ]
        for row in table
    ]


def arranged(cells, chance):
    """With a header, in any order of columns, among titles, blanks and notes."""
    order = chance.sample(range(len(SAMPLE.columns)), len(SAMPLE.columns))
    margin, case = chance.choice([[], [], [""]]), chance.choice([str.lower, str.upper, " {} ".format])
    header, *body = [[*margin, *(row[at] for at in order)] for row in [list(map(case, SAMPLE.columns)), *cells]]
    above = chance.choice([[], [], [["Données de clôture"], []], [["Run", "12"], ["Exported: 2024-01-05"]]])
    below = chance.choice([[], [], [[], []], [["Total"]], [[], ["Source: reserving, unaudited"]]])
    return [*above, header, *body[:1], *chance.choice([[], [[]]]), *body[1:], *below]


def saved(lines, choose):
    text = io.StringIO()
    dialect = {"delimiter": choose(",,;\t|"), "quoting": choose([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])}
    csv.writer(text, **dialect).writerows(lines)
    ended = text.getvalue().replace("\r\n", choose(["\n", "\r\n", "\r"]))
    data = ended.encode(choose(["utf-8", "utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return choose([{"sample.csv": data}, {"sample.csv.gz": gzip.compress(data)}])


def read_back(files):
    return read(files).select(list(SAMPLE.columns)).rows()


@settings(max_examples=150, phases=[Phase.generate])
@given(rows, st.integers(0, 2**32))
def test_text_in_any_dialect_reads_back(table, seed):
    chance = random.Random(seed)
    assert read_back(saved(arranged(spelt(table, chance.choice), chance), chance.choice)) == expected(table)


@settings(max_examples=30, phases=[Phase.generate])
@given(rows, st.integers(0, 2**32))
def test_workbooks_parquet_and_clean_csv_read_back(table, seed):
    chance = random.Random(seed)
    cells = chance.choice([spelt(table, chance.choice), expected(table)])
    frame = pl.DataFrame(cells, list(SAMPLE.columns), orient="row", infer_schema_length=None)
    assert read_back({"sample.xlsx": workbook({"A": arranged(cells, chance)})}) == expected(table)
    assert read_back({"sample.parquet": parquet(frame)}) == read_back(frame.write_csv()) == expected(table)


PIECES = [
    *(bytes([byte]) for byte in b'",;\t\n\r\x00\xff\xe9-(%.#e '),
    b"",
    b"9" * 30,
    b"Total",
    b"NaN",
    b"\xef\xbb\xbf",
]


def damaged(data, chance):
    for _ in range(chance.randint(1, 4)):
        at = chance.randrange(len(data) + 1)
        piece = chance.choice([chance.choice(PIECES), chance.randbytes(2), data[at // 2 : at]])
        data = data[:at] + piece + data[at + chance.choice([0, 1, len(piece), len(piece), 20]) :]
    return data[: chance.randrange(len(data) + 1)] if chance.random() < 0.1 else data


def fuzz(kind, seeds):
    """Yields whether each damaged file was read. Rows must pass the schema, and errors must name a fix."""
    table = [
        dict(
            zip(
                SAMPLE.columns,
                (date(2024, 1, 28), name, "premium", 2024, Decimal(-5000), None, "end", True),
                strict=True,
            )
        )
        for name in NAMES[:4]
    ]
    frame = pl.DataFrame(expected(table), list(SAMPLE.columns), orient="row")
    for chance in map(random.Random, seeds):
        lines = arranged(spelt(table, chance.choice), chance)
        if kind == "cells":
            lines = [
                [damaged(c.encode(), chance).decode("latin-1") if chance.random() < 0.05 else c for c in r]
                for r in lines
            ]
            data = workbook({"A": lines})
        else:
            whole = {
                "text": lambda lines=lines, chance=chance: saved(lines, chance.choice).popitem()[1],
                "clean": lambda: frame.write_csv().encode(),
                "workbook": lambda lines=lines: workbook({"A": lines}),
                "parquet": lambda: parquet(frame),
            }
            data = damaged(whole[kind](), chance)
        found = reading(data)
        assert all(error.file and error.fix for error in found.findings.errors)
        assert found.findings.errors or SAMPLE.violations(found.rows.select(list(SAMPLE.columns)).collect()) == []
        yield not found.findings.errors


@pytest.mark.parametrize(
    ("kind", "runs"), [("text", 150), ("clean", 150), ("cells", 40), ("workbook", 40), ("parquet", 100)]
)
def test_a_damaged_file_gives_rows_or_a_clear_error(kind, runs):
    assert not all(list(fuzz(kind, range(runs))))
