"""Policy and claim records: their identifiers, and the headers that administration systems give them."""

import io

import polars as pl
import pytest

from ifrs17_pipeline.schemas.policies.inputs import POLICIES, RECEIPTS
from tests.readers.files import read, reading, refusal

RECEIPT = "date,policy_id,amount\n"
HEADER = "Policy #,LOB,Posting Date,Effective Date,Expiration Date,Written Premium ($000),Commission"
POLICY = "\nP1,auto,2024-01-05,2024-01-01,2025-01-01,1.2,100\n"


def test_identifiers_are_trimmed_and_keep_their_zeros_without_being_gathered():
    text = RECEIPT + "".join(f"2024-01-31,{cell},1\n" for cell in ["007", "A 1 ", '"=""008"""', "e\u0301"])
    assert read(text, RECEIPTS)["policy_id"].to_list() == ["007", "A 1", "008", "é"]
    assert "policy_id" not in reading(text, RECEIPTS).names


@pytest.mark.parametrize(("cell", "words"), [("", "blank"), (" ", "blank"), ("#REF!", "spreadsheet error")])
def test_a_bad_identifier_is_named_by_its_row(cell, words):
    message = refusal(f"{RECEIPT}2024-01-31,P1,1\n2024-01-31,{cell},1\n2024-01-31,P2,1\n", RECEIPTS)
    assert "row 3, column policy_id" in message
    assert words in message


@pytest.mark.parametrize("stored", [[17], [17.0]])
def test_an_identifier_stored_as_a_number_reads_as_it_does_in_text(stored):
    pl.DataFrame({"date": ["2024-01-31"], "policy_id": stored, "amount": [1.0]}).write_parquet(file := io.BytesIO())
    assert read({"receipts.parquet": file.getvalue()}, RECEIPTS)["policy_id"].to_list() == ["17"]


@pytest.mark.parametrize("separator", [",", ";"])
def test_usual_headers_are_read_and_noted(separator):
    found = reading((HEADER + POLICY).replace(",", separator), POLICIES)
    assert found.rows.select("policy_id", "portfolio", "premium", "acquisition").collect().rows() == [
        ("P1", "auto", 1200, 100)
    ]
    assert "'Commission' is read as acquisition." in [note.message for note in found.findings.notes]


def test_a_columns_own_name_wins_and_two_other_names_are_refused():
    assert read(f"{HEADER},acquisition{POLICY.rstrip()},7\n", POLICIES)["acquisition"].to_list() == [7]
    message = refusal(f"{HEADER},Entry Date{POLICY.rstrip()},2024-02-01\n", POLICIES)
    assert "column booked_date: two headers name this column" in message
