"""The what-ifs whose answers were calculated independently."""

import runpy
from datetime import date

import pytest

from ifrs17_pipeline.engine.what_ifs.folders import root_of
from ifrs17_pipeline.engine.what_ifs.writing import for_transition
from tests.support import SHARED, Closed, needs_shared, shared_book, shared_cases
from tests.test_shared_cases import as_csv

pytestmark = needs_shared


@pytest.mark.parametrize("case", shared_cases("what-ifs") or ["absent"])
def test_the_book_and_its_what_if_both_have_the_known_answers(case, tmp_path):
    expected, last = shared_book(case, tmp_path)
    Closed(tmp_path, last, publish=True)
    for command, _, value in expected["then"]:
        backfills = command == "backfill"
        Closed(
            for_transition(tmp_path, date.fromisoformat(value)) if backfills else root_of(tmp_path, value), publish=True
        )
    compare = runpy.run_path(str(SHARED / "check-cases"))["compare"]
    for check in expected["check"]:
        root = root_of(tmp_path, check["flags"][1]) if check["flags"] else tmp_path
        assert list(compare(check, as_csv(root, check["sql"]))) == []
