"""The books with independently computed answers, through the command line."""

import os
import subprocess
import sys

import pytest

from tests.support import IFRS17, SHARED, needs_shared, shared_cases

SUITES = ("close",)


@needs_shared
@pytest.mark.process
@pytest.mark.parametrize("case", shared_cases(*SUITES) or ["absent"])
def test_case_gives_its_known_answers(case):
    environment = os.environ | {"IFRS17": f"'{IFRS17}'"}
    checked = subprocess.run(
        [sys.executable, SHARED / "check-cases", case], capture_output=True, text=True, env=environment
    )
    assert "1 of 1 cases pass" in checked.stdout, checked.stdout + checked.stderr
