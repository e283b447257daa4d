"""The books with independently computed answers. Each must also tie: roll-forwards, statements and journal."""

import csv
import io
import os
import runpy
import shlex
import subprocess
import sys

import pytest

from ifrs17_pipeline.problems import InputError
from ifrs17_pipeline.warehouse.query import reading
from tests.reports.ties import broken_ties
from tests.support import IFRS17, SHARED, Closed, needs_shared, shared_book, shared_cases

pytestmark = needs_shared

THROUGH_THE_COMMAND_LINE = [case for case in shared_cases("close") if "real" in case or "quarterly" in case]


@pytest.mark.process
@pytest.mark.parametrize("case", THROUGH_THE_COMMAND_LINE or ["absent"])
def test_check_cases_passes(case, tmp_path):
    command = [sys.executable, SHARED / "check-cases", "--keep", tmp_path / "kept", case]
    checked = subprocess.run(
        command, capture_output=True, text=True, env=os.environ | {"IFRS17": shlex.quote(str(IFRS17))}
    )
    assert "1 of 1 cases pass" in checked.stdout, checked.stdout + checked.stderr
    _, last = shared_book(case, tmp_path / "fresh")
    assert broken_ties(Closed(next(tmp_path.glob("kept/*/book")), last)) == {}


@pytest.mark.parametrize("case", sorted({*shared_cases()} - {*THROUGH_THE_COMMAND_LINE}) or ["absent"])
def test_the_other_cases_pass_in_this_process(case, tmp_path):
    expected, last = shared_book(case, tmp_path)
    if "refused" in expected:
        with pytest.raises(InputError) as refused:
            Closed(tmp_path, last)
        assert [text for text in expected["refused"] if text not in str(refused.value)] == []
        return
    closed = Closed(tmp_path, last, publish=True)
    compare = runpy.run_path(str(SHARED / "check-cases"))["compare"]
    for check in expected["check"]:
        assert list(compare(check, as_csv(tmp_path, check["sql"]))) == []
    assert broken_ties(closed) == {}


def as_csv(root, sql):
    with reading(root) as database:
        rows, text = database.sql(sql), io.StringIO()
        csv.writer(text).writerows([rows.columns, *rows.fetchall()])
    return text.getvalue()
