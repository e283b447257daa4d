"""Synthetic files in the layouts of their publishers."""

import io
from datetime import date

import pytest
import xlwt

from ifrs17_pipeline.schemas.claims.tables import CLAIMS
from ifrs17_pipeline.schemas.curves.market import MARKET
from tests.readers.files import HEADER, read, reading, refusal, warned, workbook


def old_workbook(sheets, then=None):
    book, data = xlwt.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name, cell_overwrite_ok=True)
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                value, shown = (
                    cell if isinstance(cell, tuple) else (cell, "yyyy-mm-dd" if isinstance(cell, date) else "General")
                )
                sheet.write(row, column, value, xlwt.easyxf(num_format_str=shown))
    if then:
        then(book.get_sheet(0))
    book.save(data)
    return data.getvalue()


def test_an_old_workbook_keeps_percentages_codes_merges_and_errors():
    rows = [
        [*HEADER.strip().split(","), "rate (%)"],
        [date(2024, 12, 31), (7, "000"), "premium", 2024, 1234.5, (0.035, "0.0%")],
        [date(2024, 11, 30), "x", "", 2024, -20, 4.5],
    ]
    found = read({"sample.xls": old_workbook({"Data": rows}, lambda sheet: sheet.merge(1, 2, 2, 2))})
    assert found.select("date", "name", "flow", "amount", "rate").rows() == [
        (date(2024, 12, 31), "007", "premium", 1234.5, 0.035),
        (date(2024, 11, 30), "x", "premium", -20, 0.045),
    ]
    broken = old_workbook({"Data": rows[:2]}, lambda sheet: sheet.row(1).set_cell_error(5, "#REF!"))
    assert "'#REF!' is a spreadsheet error" in refusal({"sample.xls": broken})


@pytest.mark.parametrize(
    ("file", "amounts"), [("a.csv", "IncurLoss_D,CumPaidLoss_D"), ("wkcomp_pos.csv", "IncurredLosses,CumPaidLoss")]
)
def test_a_line_s_own_schedule_p_file(file, amounts):
    text = (
        f"GRCODE,GRNAME,AccidentYear,DevelopmentYear,DevelopmentLag,{amounts},BulkLoss_D\n86,A,1988,1989,2,900,350,70\n"
    )
    found = read({f"claims/{file}": text}, CLAIMS).select(
        "valuation_date", "segment", "accident_year", "paid", "unpaid"
    )
    assert found.rows() == [(date(1989, 12, 31), "wkcomp-86", 1988, 350, 550)]
    assert "segment" in refusal({f"claims/{file}": text.replace("86,", "#REF!,")}, CLAIMS)


def test_valet_s_bills_are_read_at_simple_interest_and_other_series_are_named():
    text = (
        '"OBSERVATIONS"\ndate,TB.CDN.90D.MID,V80691344,V80691346,BD.CDN.2YR.DQ.YLD,BD.CDN.RRB.DQ.YLD,V39079\n'
        "2023-12-29,5.05,5.04,4.60,3.88,1.3,5.00\n"
    )
    rates = dict(read(text, MARKET).select("term", "rate").rows())
    growth = {term: (1 + rate / 2) ** (2 * term) for term, rate in rates.items()}
    assert growth == pytest.approx({0.25: 1 + 0.0505 / 4, 1: 1.046, 2: 1.0194**4})
    assert "left out: V39079." in warned(text, MARKET)
    assert "left out: BD.CDN.RRB.DQ.YLD." in str(reading(text, MARKET).findings.notes)


def test_fred_s_workbooks():
    daily = [["observation_date", "DGS1MO", "DGS10"], [date(2021, 5, 28), 0, 1.58], [date(2021, 5, 31), 0, 0]]
    new = workbook({"README": [["Federal Reserve Economic Data"], ["DGS10", "Market Yield"]], "Daily": daily})
    old = old_workbook({"FRED Graph": [["FRED Graph Observations"], [], ["Frequency: Daily"], *daily]})
    for file in ({"market/fredgraph.xlsx": new}, {"market/fredgraph.xls": old}):
        found = read(file, MARKET).sort("term").select("date", "index", "rate")
        assert found.rows() == [(date(2021, 5, 28), "risk_free_usd", rate) for rate in (0, 0.0158)]


@pytest.mark.parametrize(
    ("codes", "name"),
    [
        (["EUR_31_05_2023_SWP_LLP_20_EXT_40_UFR_3.45", "UK_31_5_2023_OIS_LLP_50"], "curves"),
        (["EUR_2023_05_31_SWP_LLP_20", "United Kingdom"], "curves"),
        (["EUR_05_31_2023_SWP_LLP_20", None], "curves"),
        ([None, None], "EIOPA_RFR_20230531_Term_Structures"),
    ],
)
def test_eiopa_s_curves_are_found_whatever_their_codes(codes, name):
    rows = [[], [None, "Main menu", "Euro", "United Kingdom"], [None, None, *codes], [None, "Coupon_freq", 1, 1]]
    rows += [[None, "UFR", 3.45, 3.45], [None, "VA"], [None, 1, 0.03739, 0.05]]
    found = read({f"market/{name}.xlsx": workbook({"RFR_spot_no_VA": rows})}, MARKET).sort("index")
    assert found.select("date", "index", "term", "rate").rows() == [
        (date(2023, 5, 31), "eiopa_euro", 1, 0.03739),
        (date(2023, 5, 31), "eiopa_united_kingdom", 1, 0.05),
    ]
