import csv
import shutil
from collections import Counter
from decimal import Decimal

import polars as pl
import pytest

from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.engine.stage import CheckError
from ifrs17_pipeline.problems import InputError
from ifrs17_pipeline.reports.files import write_reports
from tests.reports.books import CLOSES, FORMULA, SCRIPT
from tests.reports.ties import database
from tests.support import close, flat_market, settings_text

CHART = """item,account_code,account_name,side,portfolio,step,valid_from
lic_pv,0200,Claims,,,,
opening_equity,0300,Equity,,,,
cash,0100,Bank,,,,
"""
EXPENSE = "insurance_service_expense,0500,Expense,,,,\n"


def closed_with(chart):
    """100 is unpaid at transition. Then 30 is paid and 80 remains, so the expense is 10."""
    claims = "valuation_date,segment,accident_year,paid,unpaid\n2020-12-31,a,2019,0,100\n2021-12-31,a,2019,30,80\n"
    return close(settings_text(), market=flat_market(0, "2020-12-31", "2021-12-31", 12), claims=claims, accounts=chart)


def net_debits(closed, year):
    with database(closed) as connection:
        sql = "SELECT account_code, sum(debit - credit) FROM journal WHERE year(valuation_date) = ? GROUP BY ALL"
        return dict(connection.execute(sql, [year]).fetchall())


def read(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_entries_go_to_the_users_accounts():
    closed = closed_with(CHART + EXPENSE)
    assert net_debits(closed, 2020) == {"0300": 100, "0200": -100}
    assert net_debits(closed, 2021) == {"0500": 10, "0200": 20, "0100": -30}


def test_the_most_specific_row_wins_and_a_dated_one_leaves_earlier_closes_alone():
    rows = """insurance_service_expense,0510,Portfolio,,a,,
insurance_service_expense,0520,Step,,,past_service,
cash,0110,Issued,issued,,,
cash,0120,Held,held,a,,
lic_pv,0210,Renumbered,,,,2021-01-01\n"""
    closed = closed_with(CHART + EXPENSE + rows)
    assert net_debits(closed, 2020) == {"0300": 100, "0200": -100}
    assert net_debits(closed, 2021) == {"0520": 10, "0210": 20, "0110": -30}


def test_an_entry_with_no_account_blocks_the_close_and_blames_the_chart():
    with pytest.raises(CheckError, match="insurance_service_expense has no account for a") as error:
        closed_with(CHART)
    assert error.value.blames_input


def test_a_misspelt_step_is_refused_and_a_misspelt_portfolio_is_warned_of():
    with pytest.raises(InputError, match=r"row 6, column step.*Did you mean 'past_service'"):
        closed_with(CHART + EXPENSE + "insurance_service_expense,0520,Step,,,past_servic,\n")
    assert "'b'" in closed_with(CHART + EXPENSE + "cash,0110,Bank,,b,,\n").warnings()["accounts_used"]


def test_a_transfer_balances_in_cents_without_a_clearing_account():
    class Ledger:
        def table(self, name):
            entry = {"valuation_date": CLOSES[0], "portfolio": "a", "side": "issued", "step": "new_contracts"}
            items = ["lrc_pv", "lrc_ra", "csm"]
            if name == "movements":
                amounts = {"component": items, "amount": [-20.008, 10.004, 10.004]}
                return pl.DataFrame(entry | amounts | {"group_id": "G", "account": "transfer"})
            return pl.DataFrame(entry | {"item": items, "account_code": items, "account_name": items})

    with database(Ledger(), "movements", "journal_accounts") as connection:
        found = dict(connection.execute("SELECT account_code, debit - credit FROM journal").fetchall())
    assert found == {"lrc_pv": 20, "lrc_ra": -10, "csm": -10}


@pytest.mark.parametrize("level", ["group", "portfolio"])
def test_the_file_balances_entry_by_entry_and_holds_the_ledger(mixed, tmp_path, level):
    root = shutil.copytree(mixed.root, tmp_path / "book")
    with (root / "ifrs17.toml").open("a") as settings:
        settings.write(f'\n[reporting]\njournal_level = "{level}"\n')
    rows = read(write_reports(Book(root), CLOSES[-1], tmp_path)[2])
    by_entry, by_account = Counter(), Counter()
    for row in rows:
        by_entry[row["entry"]] += (net := Decimal(row["debit"]) - Decimal(row["credit"]))
        by_account[row["account_code"]] += float(net)
    assert set(by_entry.values()) == {0}
    assert any(row["group_id"] for row in rows) == (level == "group")
    revenue = mixed.total("statements", line="insurance_revenue", valuation_date=CLOSES[-1])
    assert by_account["insurance_revenue"] == pytest.approx(-revenue, abs=0.1)


@pytest.mark.process
def test_names_stay_text_when_a_spreadsheet_opens_the_journal_and_the_workbook(reports, libreoffice):
    workbook, journal = libreoffice(*reports[1:])
    assert {f"'{FORMULA}", SCRIPT} <= {cell.value for cell in journal.active["J"]}
    assert {FORMULA, SCRIPT} <= {cell.value for cell in workbook["Groups"]["B"] if cell.data_type == "s"}
