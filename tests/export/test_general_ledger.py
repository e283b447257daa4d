"""The journal in a ledger's own layout, and the trial balance beside it."""

import re
from datetime import date

import pytest

from ifrs17_pipeline.problems import InputError
from ifrs17_pipeline.reports.journal import write_journal
from ifrs17_pipeline.reports.wording import Wording
from ifrs17_pipeline.settings.parsing import parse_settings
from ifrs17_pipeline.warehouse.query import reading
from tests.export.conftest import reserve_book
from tests.support import CHECKOUT, settings_text

MANUAL = (CHECKOUT / "docs" / "how-to" / "sending-results.md").read_text(encoding="utf-8")


def journal(book, layout, path):
    with reading(book) as database:
        write_journal(database, date(2021, 12, 31), parse_settings(settings_text(rest=layout)), Wording("en"), path)
    return path.read_text(encoding="utf-8-sig").splitlines()


def test_the_layout_of_the_manual(book, tmp_path):
    [layout] = re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL)
    lines = journal(book, layout, tmp_path / "journal.csv")
    assert lines == [
        "Company;Posting date;Document;Account;Key;Amount",
        "1000;31.12.2021;IFRS17-202112-1;6100;40;50,00",
        "1000;31.12.2021;IFRS17-202112-1;2200;50;50,00",
    ]
    assert lines[-1] in MANUAL


def test_text_is_guarded_and_a_signed_amount_is_not(book, tmp_path):
    layout = '[reporting.journal]\nheader = false\ncolumns = { a = "{group_id}", b = "{amount}", c = "{line}" }'
    assert journal(book, layout, tmp_path / "journal.csv") == ["'=g,50.00,1", "'=g,-50.00,2"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('columns = { a = "{acount_code}", b = "{amount}" }', "Did you mean 'account_code'"),
        ('columns = { a = "account_code", b = "{amount}" }', "Write {account_code}"),
        ('columns = { a = "{size}" }', "cannot be told from credits"),
        ('date_format = "dd/mm/yyyy"', "such as %d/%m/%Y"),
        ('encoding = "ascii"', "'é', which ascii cannot hold"),
    ],
)
def test_a_layout_that_cannot_work_is_refused(book, tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        journal(book, f"[reporting.journal]\n{keys}", tmp_path / "journal.csv")


def test_a_trial_balance_is_set_beside_the_journal(tmp_path):
    [first] = re.findall(r"```csv\n(.*?)```", MANUAL, re.DOTALL)
    # In 2022 the expense starts again at nil, and the ledger holds it under two cost centres.
    later = "2022-12-31,6100,50,\n2022-12-31,6100,2.5,\n2022-12-31,9999,1,\n"
    closed = reserve_book(tmp_path, publish=False, trial_balance=first + later)
    assert closed.table("account_balances")["account_code", "journal", "trial_balance", "difference"].filter(
        closed.table("account_balances")["journal"] != 0
    ).rows() == [
        ("2200", -1050, -1050, 0),
        ("6100", 50, 48, -2),
        ("2200", -1102.5, None, None),
        ("6100", 52.5, 52.5, 0),
    ]
    assert closed.warnings()["agrees_with_trial_balance"].startswith(
        "2200 is missing, where the journal gives -1,102.50."
    )


def test_a_first_trial_balance_may_come_years_after_transition(tmp_path):
    rows = "valuation_date,account_code,balance\n2022-12-31,2200,-1102.50\n2022-12-31,6100,52.50"
    closed = reserve_book(tmp_path, publish=False, trial_balance=rows)
    assert closed.table("account_balances")["difference"].drop_nulls().to_list() == [0, 0]
    assert "agrees_with_trial_balance" not in closed.warnings()
