"""Triangles in the shapes in which they are kept."""

from datetime import date

import pytest
import xlsxwriter

from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.problems import InputError
from ifrs17_pipeline.schemas.claims.tables import CLAIMS, PAID_CLAIMS
from tests.support import settings_text, write_book

EXPECTED = [
    (date(2019, 12, 31), "auto", 2019, 0.0, 1200.5),
    (date(2020, 12, 31), "auto", 2019, 1300.25, -20.0),
    (date(2020, 12, 31), "auto", 2020, 45.0, 0.0),
]


def read(root, text, spec=CLAIMS, defaults=""):
    write_book(root, settings_text(defaults=defaults), **({spec.name: text.replace(" | ", "\n")} if text else {}))
    names = [name for name, column in spec.columns.items() if column.required]
    return sorted(Book(root).input(spec).select(names).collect().rows())


@pytest.mark.parametrize(
    "text",
    [
        "segment,accident_year,measure,12,24 | auto,2019,paid,0,1300.25 | auto,2019,unpaid,1200.5,-20"
        " | auto,2020,paid,45, | auto,2020,unpaid,0, | Total,,,1245.5,1280.25",
        "Segment;Accident year;Measure;2019;2020 | auto;2019;Paid;0;1 300,25 | auto;2020;Paid;;45"
        " | auto;2019;Ultimate;1 200,50;1 280,25 | auto;2020;Ultimate;;45",
        "segment,accident_year,measure,2019-12-31,2020-12-31 | auto,2019,paid,0,1300.25 | auto,2019,unpaid,1200.5,(20)"
        " | auto,2020,paid,,45 | auto,2020,unpaid,,0",
        "segment,accident_year,age_months,paid,ultimate | auto,2019,12,0,1200.5 | auto,2019,24,1300.25,1280.25"
        " | auto,2020,12,45,45",
    ],
)
def test_each_shape_gives_the_same_rows(tmp_path, text):
    assert read(tmp_path, text) == EXPECTED


def test_a_workbook_may_have_a_sheet_for_each_segment(tmp_path):
    (tmp_path / "inputs").mkdir()
    with xlsxwriter.Workbook(tmp_path / "inputs" / "paid_claims.xlsx") as workbook:
        for name in ("auto", "home"):
            sheet = workbook.add_worksheet(name)
            for at, row in enumerate([["Paid"], ["Accident year", "1y", "2y"], [2019, 0, 1300.25], [2020, 45]]):
                sheet.write_row(at, 0, row)
    expected = [(day, name, year, paid) for day, _, year, paid, _ in EXPECTED for name in ("auto", "home")]
    assert read(tmp_path, None, PAID_CLAIMS) == sorted(expected)


def test_a_policy_year_header_needs_its_setting(tmp_path):
    text = "segment,underwriting_year,12 | auto,2020,45"
    assert read(tmp_path, text, PAID_CLAIMS, 'year_basis = "underwriting"') == [EXPECTED[2][:4]]
    with pytest.raises(InputError, match="auto is by underwriting_year"):
        read(tmp_path, text, PAID_CLAIMS)


@pytest.mark.parametrize("amounts", ["cumulative", "incremental"])
def test_a_blank_between_amounts_is_a_missing_row(tmp_path, amounts):
    text = "segment,accident_year,12,24,36,48 | auto,2018,5,,7,"
    assert [row[3] for row in read(tmp_path, text, PAID_CLAIMS, f'paid_amounts = "{amounts}"')] == [5, 7]


@pytest.mark.parametrize(
    "text",
    [
        "segment,accident_year,measure,12,24 | auto,2019,paid,1,2 | auto,2019,unpaid,9,8 | auto,2019,One-off,4,",
        "segment,accident_year,age_months,paid,ultimate,One off | auto,2019,12,1,10,4 | auto,2019,24,2,10,",
    ],
)
def test_a_triangle_keeps_its_one_off_amounts(tmp_path, text):
    read(tmp_path, text)
    assert Book(tmp_path).input(CLAIMS).sort("valuation_date").collect()["one_off"].to_list() == [4, None]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("segment,accident_year,12,24 | auto,2019,1,2", "paid amounts only"),
        ("segment,accident_year,measure,1,2,3 | auto,2019,paid,1,2,3", "could be months or years"),
        ("segment,accident_year,measure,,24 | auto,2019,paid,1,2", "column 4: it has figures and no heading"),
        ("segment,accident_year,measure,12,12 | auto,2019,paid,1,2", "two columns are headed"),
        ("segment,accident_year,measure,12 | auto,2019,paid,1 | auto,2019,incurred,2", "row 3.*'incurred'"),
        (
            "segment,accident_year,measure,12,24 | auto,2019,paid,1,2 | auto,2019,unpaid,3,",
            r"row 3, column 24 \(unpaid\)",
        ),
        ("segment,accident_year,age_months,paid,ultimate | auto,2019,12,1,n/a", "row 2, column unpaid"),
    ],
)
def test_a_doubtful_triangle_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
