import re
from datetime import date

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.schemas.catalog import inputs
from ifrs17_pipeline.schemas.claims.tables import CLAIMS
from tests.readers import files
from tests.readers.files import lay_out, parquet, read, reading, refusal, workbook

ACTUALS, RISK = inputs()["actuals"], inputs()["risk_adjustments"]
LEDGER = [
    ["Period", "Ledger", "Account", "Cohort", "Debit", "Credit"],
    ["2021-12-31", "Actual", 4000, "A21", None, 1200.5],
    ["2021-12-31", "Actual", 5010, "A21", 300.0, 20.0],
    ["2021-12-31", "actual", 5999, "A21", 7.0, None],
    ["2021-12-31", "Budget", 4000, "A21", None, 9999.0],
    ["2021-12-31", "Actual", 1000, None, 55.0, None],
]
MAPPING = """
    [inputs.actuals]
    columns = { date = "Period", group_id = "Cohort", flow = "Account", amount = "Debit" }
    credits = "Credit"
    codes.flow = { "4*" = "premium", "5*" = "claims", 5999 = "maintenance" }
    codes.group_id = { a21 = "auto-2021" }
    keep_rows = { Ledger = "Actual" }
    drop_rows = { Account = [1000, "2*"] }
    reverse_sign = ["amount"]
    reverse_sign_where = { Account = "4*" }
"""
FRAME = pl.DataFrame(LEDGER[1:], LEDGER[0], orient="row")
TO_DATE = "[inputs.actuals]\nyear_to_date = true"


@pytest.mark.parametrize(
    "file",
    [
        {"actuals.csv": FRAME.write_csv()},
        {"actuals.csv": "Trial balance\n\n" + FRAME.write_csv(separator=";") + "Total;;;;362;11219.5\n"},
        {"actuals.parquet": parquet(FRAME)},
        {"actuals.xlsx": workbook({"TB": LEDGER})},
        {
            f"actuals/Ledger={name}/0.parquet": parquet(rows.drop("Ledger"))
            for (name,), rows in FRAME.group_by("Ledger")
        },
    ],
    ids=["clean", "titled", "parquet", "workbook", "partitioned"],
)
def test_a_ledger_s_extract_in_any_format(file):
    rows = read(file, ACTUALS, rest=MAPPING).group_by("group_id", "flow").agg(pl.sum("amount")).sort("flow")
    assert rows.rows() == [
        ("auto-2021", "claims", 280),
        ("auto-2021", "maintenance", 7),
        ("auto-2021", "premium", 1200.5),
    ]
    assert "whose Ledger is 'Budget'" in str(reading(file, ACTUALS, MAPPING).findings.notes)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (('"5*" = "claims", ', ""), "'5010' is not a choice.*codes = .*5010"),
        (('Ledger = "Actual"', 'Ledger = "Actuals"'), "no rows"),
        (("Ledger =", "Ledgr ="), "no column 'Ledgr'.*Did you mean 'Ledger'"),
        (('reverse_sign = ["amount"]', ""), "no effect without reverse_sign"),
    ],
)
def test_a_mapping_that_does_not_fit_is_refused(change, message):
    assert re.search(message, refusal(FRAME.write_csv(), ACTUALS, rest=MAPPING.replace(*change)))


def test_a_row_with_neither_debit_nor_credit_is_refused():
    assert "blank" in refusal(FRAME.write_csv().replace("1200.5", ""), ACTUALS, rest=MAPPING)


def test_bounds_apply_after_sign_and_scale():
    rest = (
        '[inputs.risk_adjustments]\nreverse_sign = ["amount"]\nscale = { amount = 0.01 }\nconstants = { segment = 7 }'
    )
    assert read("valuation_date,amount\n2021-12-31,-12345\n", RISK, rest=rest).select("segment", "amount").rows() == [
        ("7", 123.45)
    ]
    assert "make it -123.45" in refusal("valuation_date,amount\n2021-12-31,12345\n", RISK, rest=rest)


def test_one_header_may_give_two_columns():
    rest = """
        [inputs.actuals]
        columns = { flow = "Account", group_id = "Account" }
        codes = { flow = { "4*" = "premium" }, group_id = { "*-H" = "home" } }
    """
    rows = read("date,Account,amount\n2021-12-31,4000-H,5\n", ACTUALS, rest=rest)
    assert rows.select("flow", "group_id").rows() == [("premium", "home")]


def test_partitions_give_columns_and_are_decoded():
    rows = parquet({"accident_year": [2021], "paid": [1.0], "unpaid": [2.0]})
    folder = "claims/valuation_date=2021-12-31%2000%3A00%3A00/segment=a%2Fb/basis="
    found = read({f"{folder}ceded/000000_0": rows, f"{folder}__HIVE_DEFAULT_PARTITION__/0.parquet": rows}, CLAIMS)
    assert found.sort("basis").select("valuation_date", "segment", "basis").rows() == [
        (date(2021, 12, 31), "a/b", None),
        (date(2021, 12, 31), "a/b", "ceded"),
    ]


def test_a_table_with_a_log_is_refused(tmp_path):
    book = Book(lay_out(tmp_path, {"claims/0.csv": files.CLAIMS, "claims/_delta_log/0.json": "{}"}))
    assert "Delta or Iceberg" in str(book.problems())


def balances(*rows):
    return files.ACTUALS + "".join(f"{day},g,{flow},{amount}\n" for day, flow, amount in rows)


def quarterly(tmp_path, content, rest=TO_DATE, transition="2020-12-31", year_end=12):
    lay_out(
        tmp_path,
        content if isinstance(content, dict) else {"actuals.csv": content},
        rest,
        f"year_end_month = {year_end}",
    )
    path = tmp_path / "ifrs17.toml"
    path.write_text(path.read_text().replace("annual", "quarterly").replace("2020-12-31", transition))
    found = Book(tmp_path).folder.reading(ACTUALS)
    return "\n".join(map(str, found.findings.errors)) or found.rows.collect().sort("date", "flow")["amount"].to_list()


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.lists(st.integers(-(10**9), 10**9).filter(bool), min_size=6, max_size=6))
def test_year_to_date_amounts_give_back_each_quarter_s(tmp_path_factory, cents):
    """The year ends in June, so the third quarter starts again from nil."""
    days = ["2021-03-31", "2021-06-30", "2021-09-30", "2021-12-31", "2022-03-31", "2022-06-30"]
    to_date = [sum(cents[0 if at < 2 else 2 : at + 1]) / 100 for at in range(6)]
    content = {f"actuals/{day}.csv": balances((day, "premium", each)) for day, each in zip(days, to_date, strict=True)}
    content["actuals/opening.csv"] = balances(("2020-12-31", "premium", 0))
    assert quarterly(tmp_path_factory.mktemp("book"), content, year_end=6) == [0, *(each / 100 for each in cents)]


def test_a_balance_that_vanishes_is_not_taken_as_nil_unasked(tmp_path):
    rows = balances(
        ("2021-03", "claims", 5),
        ("2021-03", "premium", 9),
        ("2021-06", "premium", 10),
        ("2021-09", "premium", 10),
        ("2021-09", "claims", 2),
    )
    assert "row 2: this year-to-date amount has no row on 2021-06-30" in quarterly(tmp_path, rows)
    assert quarterly(tmp_path, rows, TO_DATE + "\nomits_nil = true") == [5, 9, -5, 1, 2]


@pytest.mark.parametrize(
    ("days", "transition", "message"),
    [
        (["2021-03", "2021-09"], "2020-12-31", "amounts of 2021-06 are missing"),
        (["2021-06"], "2020-12-31", "amounts of 2021-03 are missing"),
        (["2021-09"], "2021-06-30", "amounts of 2021-06 are missing"),
        (["2021-03-01"], "2020-12-31", "not the end of a month"),
    ],
)
def test_every_close_needs_its_balances(tmp_path, days, transition, message):
    assert message in quarterly(tmp_path, balances(*((day, "premium", 5) for day in days)), transition=transition)


def test_a_draft_and_a_final_trial_balance_are_not_added_up(tmp_path):
    content = {
        f"actuals/{name}.csv": balances(("2021-03", "premium", amount)) for name, amount in (("draft", 5), ("final", 6))
    }
    assert "draft.csv also has this year-to-date amount" in quarterly(tmp_path, content)


@pytest.mark.parametrize(
    ("name", "theirs", "row"),
    [
        ("claims", "AS_AT,LOB,AY,PD_AMT,OS_RESERVE", "2021-12-31,auto,2021,1.5,2.5"),
        ("claims", "EvalDate,Class,LossYear,Cumulative payments,Case + IBNR", "2021-12-31,auto,2021,1,2"),
        ("actuals", "POSTING_DT,GOC_CODE,CF_TYPE,AMT_LCY", "2021-12-31,g,premium,5"),
        ("groups", "Cohort,Product line,Inception,Expiry", "g,auto,2021-01-01,2021-12-31"),
        ("receipts", "Date,Contrat,Montant", "2021-12-31,P1,5.25"),
    ],
)
def test_the_proposed_mapping_can_be_pasted(name, theirs, row):
    spec = inputs()[name]
    ours = ",".join(key for key, column in spec.columns.items() if column.required)
    shuffled = "\n".join(",".join(line.split(",")[::-1]) for line in (theirs, row))
    proposal = re.search(r"under (\[.*\]): (columns = .*)", refusal(shuffled, spec))
    assert read(shuffled, spec, rest="\n".join(proposal.groups())).equals(read(f"{ours}\n{row}", spec))
