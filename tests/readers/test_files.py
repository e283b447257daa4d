"""Text files, workbooks and Parquet, as programs save them."""

import gzip
import io
import zipfile
from datetime import date, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

import openpyxl
import polars as pl
import pytest

from ifrs17_pipeline.intake import files, limits, survey, tables
from ifrs17_pipeline.intake.text.sheet import grid
from ifrs17_pipeline.problems import InputError
from tests.readers.files import HEADER, ROWS, one_column, parquet, read, reading, refusal, warned, workbook

DAY = date(2024, 12, 31)
EXPECTED = [(DAY, "auto", "premium", 2024, 1234.5), (DAY, "home", "premium", 2023, -20.0)]
TITLES = HEADER.strip().split(",")
CLEAN = HEADER + ROWS
FRAME = pl.DataFrame(EXPECTED, TITLES, orient="row")


def rows(files, **settings):
    return read(files, **settings).select(TITLES).rows()


ORDINARY = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "old mac": CLEAN.replace("\n", "\r"),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": 'Claims, by line\n"As at: 2024"\n\n' + CLEAN,
    "empty rows and columns": "".join(f",{line},,\n,,,\n" for line in CLEAN.splitlines()),
    "formatted columns": CLEAN.replace("\n", "," * 16000 + "\n"),
    "blank last lines": CLEAN + "\n\n",
    "notes": CLEAN + "\nSource: SAS, run 12\n* unaudited\nPrepared by the reserving team\n\x1a",
    "total": CLEAN + "Total,,,,1214.5\n",
    "total with no label": CLEAN + ",,,,1214.5\n",
    "subtotals": HEADER + ROWS.replace("\n", "\n,Subtotal,,,5\n"),
    "headers": " DATE , Name,Flow,YEAR,Amount (CAD)\n" + ROWS,
    "joined files": HEADER + ROWS.replace("\n", "\n" + HEADER),
    "spaces and quotes": HEADER + ROWS.replace(",auto,", ', "auto" ,').replace(",home,", ', "home",'),
    "space before a quote": HEADER + ROWS.replace(",home,", ', "home",'),
    "comma in another header": '"a, b",' + CLEAN.replace("\n2", "\nx,2"),
    "row of units": HEADER + "yyyy-mm-dd,,,,$\n" + ROWS,
    "gzip": gzip.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("name", ORDINARY)
def test_an_ordinary_file_gives_the_rows_of_a_clean_one(name):
    assert rows(ORDINARY[name]) == EXPECTED
    assert warned(ORDINARY[name]) == ""


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "it is empty"),
        (ROWS, "no row names the columns"),
        (CLEAN.replace("amount", "amout"), 'columns = {amount = "amout"}'),
        (CLEAN.replace("amount", "amount (USD)"), "no column 'amount'"),
        (HEADER.replace("amount", "amount,Amount") + ROWS.replace("\n", ",1\n"), "two headers"),
        (CLEAN.replace("1234.5", "1,234.5"), "row 2: the row has more cells"),
        (HEADER.replace("\n", ",note\n") + ROWS.replace("\n", ",\n").replace("1234.5", "1,234.5"), "more cells"),
        (HEADER.replace("\n", ",note\n") + ROWS.replace("5\n", '5,"5 inch\n'), "row 2: a quotation mark"),
        (CLEAN + "2024-12-31,bo", "row 4, column amount: the cell is blank"),
        (CLEAN + ",,,,77\n", "the rows add up to 1,214.50"),
        (CLEAN + "2024-12-31,Total Loss,premium,,5\n", "row 4, column year"),
        ("Amounts in thousands\n" + CLEAN, 'units = { amount = "thousands" }'),
        (CLEAN.replace("auto", "Автомобиль").encode("cp1251"), 'encoding = "cp1251"'),
        (CLEAN.replace("auto", "Responsabilité").encode("mac-roman"), "encoding"),
        (CLEAN.replace("auto", "왠뼙믄 처음").encode("cp949"), "encoding"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
        (gzip.compress(CLEAN.encode())[:-9], "gzip is damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "Save it as CSV"),
        (b"PK\x03\x04" + bytes(100), "damaged"),
        (b"PAR1" + bytes(100), "cannot be read"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_doubtful_file_is_refused_with_the_cause(content, cause):
    assert cause in refusal(content)


def test_accents_survive_each_encoding():
    text = CLEAN.replace("auto", "Responsabilité").replace("home", "Créée – œuvre")
    stray = text.encode().replace("é".encode(), b"\xe9", 1)
    for content in (text.encode("cp1252"), text.encode("utf-32"), stray):
        assert read(content)["name"].to_list() == ["Responsabilité", "Créée – œuvre"]
    assert read(text.encode("mac-roman"), rest='[inputs."*"]\nencoding = "mac-roman"')["name"][0] == "Responsabilité"


def test_a_header_alone_is_an_input_with_no_rows():
    assert rows(HEADER) == rows({"sample.xlsx": workbook({"A": [TITLES]})}) == []
    assert rows({"sample.parquet": parquet(FRAME.clear())}) == rows({}) == []


def test_rows_are_numbered_as_a_spreadsheet_shows_them():
    assert read("Title\n\n" + CLEAN)["source_row"].to_list() == [4, 5]
    assert read(CLEAN.replace("5\n", "5\n\n"))["source_row"].to_list() == [2, 4]


def test_faults_of_every_column_and_file_are_listed_at_once_and_grouped():
    many = HEADER + "".join(f"2024-12-31,n{at},premium,2024,x{at}\n" for at in range(100))
    lines = refusal({"sample/a.csv": many, "sample/b.csv": HEADER + "soon,a,prime,20244,1\n"}).splitlines()
    assert len(lines) == 4
    assert lines[0].startswith("inputs/sample/a.csv, row 2, column amount: 'x0' is not a number. Likewise row 3 ('x1')")
    assert "and 96 more" in lines[0]


def test_a_last_row_of_totals_is_left_out_even_if_it_could_be_data():
    text, spec = one_column("number", [1, 2], separator=",")
    assert read(text + "\nTotal,3\n", spec)["value"].to_list() == [1, 2]


def test_a_total_that_the_rows_do_not_reach_is_a_warning():
    assert "the rows add up to 1,214.50" in warned(CLEAN + "Total,,,,2000\n")


@pytest.mark.parametrize(
    ("titles", "amount", "rate"),
    [("Amount ($000),Rate (%)", 1500, 0.035), ("amount (in millions),rate_bp", 1.5e6, 0.00035)],
)
def test_a_header_may_state_a_unit(titles, amount, rate):
    found = read(f"date,name,flow,year,{titles}\n2024-12-31,a,premium,2024,1.5,3.5\n")
    assert found.select("amount", "rate").row(0) == (amount, rate)


def test_a_row_of_units_scales_the_rows_below():
    assert read(HEADER + ",,,,$000\n" + ROWS)["amount"].to_list() == [1234500, -20000]


def test_own_names_and_units_are_mapped_in_the_settings_and_never_applied_twice():
    rest = '[inputs.sample]\ncolumns = { name = "Ligne", amount = "Montant (k$)" }\nunits = { amount = "thousands" }'
    text = "date,ligne,flow,year,Montant (k$),amount\n2024-12-31,auto,premium,2024,1.2345,9\n"
    assert rows(text, rest=rest) == EXPECTED[:1]
    assert "there is no column 'Ligne', so 'name' is read" in warned(CLEAN, rest=rest)
    assert "says millions, but the settings say thousands" in refusal(CLEAN.replace("amount", "amount (mm)"), rest=rest)


def test_settings_may_be_for_some_files_only():
    delivered = {"sample/a.csv": CLEAN, "sample/k.csv": HEADER + "2024-12-31,boat,premium,2024,2\n"}
    found = read(delivered, rest='[inputs."sample/k*"]\nunits = { amount = "thousands" }')
    assert found["amount"].to_list() == [1234.5, -20, 2000]


def test_a_misspelt_optional_column_is_not_passed_over():
    def with_column(title, cell):
        return HEADER.replace("\n", f",{title}\n") + ROWS.replace("\n", f",{cell}\n")

    assert "'timming' is not read, but looks like timing" in refusal(with_column("timming", "End"))
    assert "'rate 2' is not read, but looks like rate" in warned(with_column("rate 2", "0.01"))
    assert warned(with_column("timming", "End"), rest='[inputs.sample]\nignore_columns = ["timming"]') == ""
    assert warned(with_column("comment", "End")) == ""


def test_a_workbook_keeps_precision_dates_percentages_and_codes():
    cells = [
        [datetime(2024, 12, 31, 15), (7, "000"), "premium", 2024, 0.1234567890123456, (0.035, "0.0%"), True],
        [45657, "NA", "Premium", "2024", "1 234,5", 3.5, False],
        ["31/12/2024", 1e5, "premium", 2024.0, 1.234, (3.5, '0.0"%"'), None],
    ]
    found = read({"Sample.XLSX": workbook({"A": [["Title"], [], [*TITLES, "rate (%)", "onerous"], *cells]})})
    assert found.select("date", "name", "amount", "rate", "onerous", "source_row").rows() == [
        (DAY, "007", 0.1234567890123456, 0.035, True, 4),
        (DAY, "NA", 1234.5, 0.035, False, 5),
        (DAY, "100000", 1.234, 0.035, False, 6),
    ]


def test_every_sheet_with_the_columns_is_read_unless_one_is_chosen():
    sheets = {"Notes": [["About"]], "Jan": [TITLES, EXPECTED[0]], "Feb": [TITLES, EXPECTED[1]]}
    both = {"sample.xlsx": workbook(sheets)}
    assert read(both)["source_file"].to_list() == ["inputs/sample.xlsx[Jan]", "inputs/sample.xlsx[Feb]"]
    assert rows(both, rest='[inputs.sample]\nsheets = ["feb"]') == EXPECTED[1:]
    assert "no sheet 'Fev'" in refusal(both, rest='[inputs.sample]\nsheets = ["Fev"]')
    named = {"sample.xlsx": workbook({"Old": sheets["Jan"], "Sample": sheets["Feb"]})}
    hidden = {"sample.xlsx": workbook(sheets, lambda book: book.get_worksheet_by_name("Jan").hide())}
    nearly = {"sample.xlsx": workbook(sheets | {"Jan": [TITLES[:-1], EXPECTED[0]]})}
    for file, why in ((named, "'Old' has"), (hidden, "hidden sheet 'Jan'"), (nearly, "lacks only the column amount")):
        assert rows(file) == EXPECTED[1:]
        assert why in warned(file)


def test_a_formula_is_read_by_its_saved_result_and_refused_without_one():
    def with_formula(result):
        sheets = {"A": [TITLES, EXPECTED[0][:-1]]}
        return {
            "sample.xlsx": workbook(sheets, lambda book: book.worksheets()[0].write_formula("E2", "=1", None, result))
        }

    assert rows(with_formula(1234.5)) == EXPECTED[:1]
    assert "no saved result" in refusal(with_formula(0))
    assert "spreadsheet error" in refusal(with_formula("#DIV/0!"))
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.active.append([*TITLES, "rate"])
    book.active.append([*EXPECTED[0], "=1/100"])
    book.save(data)
    assert "column rate: '#UNCALCULATED'" in refusal({"sample.xlsx": data.getvalue()})


def test_a_merged_label_belongs_to_each_row_and_a_merged_number_is_refused():
    def merged(title, value):
        sheets = {"A": [[*TITLES, title], *EXPECTED]}
        return {"sample.xlsx": workbook(sheets, lambda book: book.worksheets()[0].merge_range("F2:F3", value))}

    assert read(merged("timing", "end"))["timing"].to_list() == ["end", "end"]
    assert "row 3, column rate: '#MERGED'" in refusal(merged("rate", 0.01))


def test_parquet_of_other_types_gives_the_same_rows():
    late = datetime(2024, 12, 31, 23, tzinfo=ZoneInfo("America/Toronto"))
    typed = FRAME.with_columns(
        pl.col("name").cast(pl.Categorical),
        pl.col("year").cast(pl.Float32),
        date=pl.Series([late, late]),
        flow=pl.lit("Premium"),
        amount=pl.Series([Decimal("1234.50"), Decimal("-20.00")]),
    )
    for frame in (FRAME, typed, FRAME.cast(pl.String), FRAME.with_columns(date=20241231).rename(str.upper)):
        assert rows({"sample.parquet": parquet(frame)}) == EXPECTED
    found = read({"sample.parquet": parquet(FRAME[0].with_columns(name=7.0, rate=pl.lit(0.035, pl.Float32)))})
    assert found.select("name", "rate").row(0) == ("7", 0.035)


@pytest.fixture
def as_if_large(monkeypatch):
    monkeypatch.setattr(files, "HELD_IN_MEMORY_BYTES", 0)
    monkeypatch.setattr(survey, "FEW_ROWS", 0)
    monkeypatch.setattr(survey, "BATCH_ROWS", 10)


def long_frame(**last):
    frame = pl.concat([FRAME[0]] * 50).with_columns(name=pl.int_range(50).cast(pl.String), rate=0.01)
    return frame.with_columns(
        pl.when(pl.int_range(50) == 49).then(pl.lit(value)).otherwise(name).alias(name) for name, value in last.items()
    )


@pytest.mark.parametrize(
    ("last", "cause"),
    [
        ({"amount": float("nan")}, "column amount: 'NaN' is not a finite"),
        ({"amount": float("-inf")}, "not a finite"),
        ({"amount": None}, "column amount: the cell is blank"),
        ({"name": None}, "column name: the cell is blank"),
        ({"year": 20244}, "column year: '20244' is above 2199"),
        ({"rate": 3.5}, "probably a percent"),
        ({"flow": "prime"}, "not a choice"),
        ({"date": date(2424, 1, 1)}, "Check the year"),
        ({"name": "0", "amount": 1.0}, "conflicts with 1234.5 in inputs/sample.parquet, row 1"),
        ({"name": " 0"}, "repeats row 1"),
    ],
)
def test_each_check_of_a_streamed_file_can_fail(as_if_large, last, cause):
    message = refusal({"sample.parquet": parquet(long_frame(**last))})
    assert "row 50" in message
    assert cause in message


def test_large_parquet_stays_lazy_and_hashes_like_the_same_rows_in_csv(as_if_large):
    streamed = reading({"sample.parquet": parquet(long_frame())})
    assert "Parquet SCAN" in streamed.rows.explain()
    assert streamed.rows.collect()["source_row"].to_list() == list(range(1, 51))
    assert streamed.digest.equals(reading(long_frame().reverse().write_csv(separator=";")).digest)
    assert not streamed.digest.equals(reading({"sample.parquet": parquet(long_frame(amount=1.0))}).digest)


def test_clean_csv_is_read_by_polars_alone(monkeypatch):
    monkeypatch.delattr(tables, "text_sheet")
    assert rows(CLEAN) == rows(CLEAN.replace("\n", "\r\n").replace("premium", '"Premium"') + "\r\n") == EXPECTED


def test_clean_csv_in_several_blocks_keeps_its_rows_and_their_numbers(monkeypatch):
    monkeypatch.setattr(files, "BLOCK_BYTES", 200)
    text = long_frame().write_csv()
    assert "row 51, column amount" in refusal(long_frame(amount=None).write_csv())
    assert read(text.replace(",7,", ',"7' + "\n." * 150 + '",'))["source_row"].to_list() == list(range(2, 52))
    assert read(text.replace("0.01\n", "0.01\n\n"))["source_row"].to_list() == list(range(2, 102, 2))
    monkeypatch.delattr(tables, "text_sheet")
    found = read(text)
    assert found.select("name", "source_row").rows() == [(str(at), 2 + at) for at in range(50)]


def test_limits_are_refused_before_the_file_is_expanded(monkeypatch):
    packed = io.BytesIO(workbook({"A": [TITLES]}))
    with zipfile.ZipFile(packed, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet9.xml", bytes(40 * limits.MEGABYTE))
    assert "limit of 32 MB for a workbook" in refusal({"sample.xlsx": packed.getvalue()})
    assert "limit of 32 MB for a gzip" in refusal({"sample.csv.gz": gzip.compress(bytes(40 * limits.MEGABYTE))})
    assert "2,000 columns" in refusal(CLEAN.replace("\n", ",x" * 2000 + "\n"))
    with pytest.raises(InputError, match="limit of 10 cells"):
        grid([["a"] * 4, [], []], "wide.csv", most_cells=10)
    monkeypatch.setattr(limits, "TEXT_BYTES", 10)
    assert "past the limit" in refusal(CLEAN)
