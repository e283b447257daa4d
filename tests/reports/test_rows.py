"""Rows as `query`, `diff` and `status` print them."""

import json
import sys

import pytest

from ifrs17_pipeline.cli._printing.rows import print_rows


@pytest.mark.parametrize(("terminal", "bell"), [(True, r"\x07"), (False, "\x07")])
def test_csv_spells_out_control_characters_on_a_terminal_only(capsys, monkeypatch, terminal, bell):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: terminal)
    print_rows(["name\x07", "amount", "flag", "blank"], [("é\x07", 0.1 + 0.2, True, None)], "csv")
    assert capsys.readouterr().out == f"name{bell},amount,flag,blank\né{bell},0.30000000000000004,true,\n"


def test_json_keeps_every_column_and_is_valid(capsys):
    print_rows(["a", "a", "a_1"], [(1.5, float("inf"), [float("nan"), None])], "json")
    assert json.loads(capsys.readouterr().out) == [{"a": 1.5, "a_2": "inf", "a_1": ["nan", None]}]
