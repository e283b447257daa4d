import re
import shutil
import string
from collections import defaultdict
from datetime import date
from itertools import chain

import dagster as dg
import openpyxl
import pytest

from ifrs17_pipeline.assets._reports import report_asset
from ifrs17_pipeline.cli._printing.summary import results
from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.problems import InputError
from ifrs17_pipeline.reports import files
from ifrs17_pipeline.reports.files import write_reports
from ifrs17_pipeline.reports.pack import page as page_module
from ifrs17_pipeline.reports.pack.contents import Pack
from ifrs17_pipeline.reports.pack.rounding import Rounder
from ifrs17_pipeline.reports.wording import Wording, labels
from ifrs17_pipeline.resources.partitions import close_partitions
from ifrs17_pipeline.schemas.catalog import steps
from ifrs17_pipeline.warehouse.query import reading
from tests.browser import browser_page, needs_chromium
from tests.reports.books import CLOSES, FORMULA, SCRIPT, foreign_book
from tests.reports.pages import number, page_of, table
from tests.support import Closed, flat_market, ifrs17, settings_text, write_book

LAST = CLOSES[-1]


@pytest.fixture
def copy(mixed, tmp_path):
    return shutil.copytree(mixed.root, tmp_path / "book")


def test_the_income_statement_has_comparatives_and_adds_up_as_printed(mixed, reports):
    page = reports[0].read_text(encoding="utf-8")
    header, rows = table(page, "Profit or loss")
    unit = 1000 if "CAD thousands" in page else 1
    assert header == ["Apr–Jun 2022", "Apr–Jun 2021", "Jan–Jun 2022", "Jan–Jun 2021"]
    stated = [
        mixed.total("statements", column, line="profit", valuation_date=day) / unit
        for column in ("amount", "year_to_date")
        for day in (LAST, date(2021, 6, 30))
    ]
    assert rows["Profit (loss) from insurance"] == pytest.approx(stated, abs=1)
    *parts, result = list(rows.values())[:4]
    assert [sum(column) for column in zip(*parts, strict=True)] == result == rows["Insurance service result"]


@pytest.mark.parametrize("day", CLOSES[-2:])
def test_a_figure_reads_the_same_on_the_command_line_and_all_over_the_page(mixed, day, monkeypatch):
    book, shown, rounded = Book(mixed.root), defaultdict(set), Rounder.tables

    def remembered(rounder, exhibits):
        tables = rounded(rounder, exhibits)
        for row, cells in zip(chain(*(exhibit.rows for exhibit in exhibits)), chain(*tables), strict=True):
            for amount, cell in zip(row.values, cells, strict=True):
                shown[round(abs(amount), 4)].add(abs(cell or 0))
        return tables

    monkeypatch.setattr(Rounder, "tables", remembered)
    monkeypatch.setattr(page_module, "_units", lambda pack: "ones")
    with reading(mixed.root) as database:
        page = page_module.render_page(Pack.read(database, day, book.settings, Wording("en"), None))
        printed = "\n".join(results(database, day, book.calendar, "CAD"))
    assert {amount: cells for amount, cells in shown.items() if len(cells) > 1} == {}

    lines = {label: list(map(number, cells)) for label, *cells in (re.split(r" {2,}", x) for x in printed.split("\n"))}
    position, income = table(page, "Financial position")[1], table(page, "Profit or loss")[1]
    net = position["Total liabilities"][0] - position["Total assets"][0]
    assert (
        net == number(re.search(r"Net liability \(asset\)</span><b>(.*?)<", page)[1]) == sum(lines["Carrying amount"])
    )
    parts = ["Remaining coverage", "Incurred claims", "Asset for acquisition cash flows"]
    assert [sum(lines.get(part, [0, 0])[side] for part in parts) for side in (0, 1)] == lines["Carrying amount"]
    parts = ["Insurance service result", "Insurance finance, profit or loss", "Other expenses"]
    assert sum(lines[part][0] for part in parts) == lines["Profit"][0] == income["Profit (loss) from insurance"][0]


def test_the_notes_come_to_the_balances(mixed, reports):
    def balance(column, side="issued"):
        return mixed.total("balances", column, side=side, valuation_date=LAST)

    workbook = openpyxl.load_workbook(reports[1], data_only=True)

    def figures(sheet, label):
        row = next(row for row in workbook[sheet].iter_rows(values_only=True) if row[0] == label)
        return [value for value in row[1:] if value is not None]

    assert figures("CSM release", "Insurance issued")[-1] == pytest.approx(balance("csm"))
    assert figures("CSM release", "Reinsurance held")[-1] == pytest.approx(-balance("csm", "held"))
    assert figures("Maturity", "Remaining coverage")[-1] == pytest.approx(balance("lrc_pv"))
    assert figures("Maturity", "Incurred claims")[-1] == pytest.approx(balance("lic_pv"))
    assert figures("Claims development", "Unpaid claims")[-1] == pytest.approx(balance("lic_undiscounted"))
    discount = balance("lic_pv") - balance("lic_undiscounted")
    assert figures("Claims development", "Effect of discounting") == pytest.approx([discount])


@pytest.mark.process
def test_the_workbooks_totals_are_formulas_that_give_the_values_saved_with_them(reports, libreoffice, tmp_path):
    formulas = openpyxl.load_workbook(reports[1])
    formulas.save(tmp_path / "formulas.xlsx")
    [calculated], saved = libreoffice(tmp_path / "formulas.xlsx"), openpyxl.load_workbook(reports[1], data_only=True)
    cells = [
        (sheet.title, cell.coordinate) for sheet in formulas for row in sheet for cell in row if cell.data_type == "f"
    ]
    assert len(cells) > 100
    assert [calculated[s][c].value for s, c in cells] == pytest.approx([saved[s][c].value for s, c in cells], abs=1e-6)


@needs_chromium
@pytest.mark.process
def test_the_page_is_quiet_offline_and_fits_a_desktop_and_a_phone(reports):
    address, events = reports[0].as_uri(), []
    with browser_page(address) as page:
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda each: events.append(each))
        page.on("request", lambda request: events.append(request.url))
        page.goto(address)
        page.get_by_role("link", name=SCRIPT).click()
        assert page.get_by_role("rowheader", name=FORMULA, exact=True).is_visible()
        assert page.locator("script").count() == 0
        for width in (1280, 360):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert events == [address]


def test_french_has_its_own_labels_and_number_format(mixed, tmp_path):
    page = page_of(mixed.root, LAST, tmp_path, language="fr")
    assert '<html lang="fr">' in page
    assert table(page, "Résultat net et autres")[0][2] == "janv.–juin 2022"
    assert "Insurance" not in page.partition('<section id="statements">')[2].partition('<section id="checks">')[0]
    assert [Wording("fr").amount(-1234567), Wording("en").amount(-1234567)] == ["(1\xa0234\xa0567)", "(1,234,567)"]
    assert Wording("fr").percent(0.0365).split() == ["3,65", "%"]


def test_each_label_is_in_both_languages_with_the_same_blanks():
    for english, french in (texts for section in labels().values() for texts in section.values()):
        assert (
            len({frozenset(name for _, name, *_ in string.Formatter().parse(t) if name) for t in (english, french)})
            == 1
        )


@pytest.mark.parametrize("language", ["en", "fr"])
def test_excel_takes_every_sheets_name(language):
    names = [Wording(language)(key).casefold() for key in labels()["text"] if key.startswith("sheet_")]
    assert len(set(names)) == len(names)
    assert [name for name in names if len(name) > 31 or set(name) & set("[]:*?/\\")] == []


def test_a_step_with_no_caption_is_shown_by_its_description(monkeypatch):
    monkeypatch.delitem(labels()["lines"], "claims_paid")
    assert Wording("fr").caption("claims_paid") + "." == steps()["claims_paid"].description


def test_a_report_at_transition_has_balances_and_no_income(mixed, tmp_path):
    page = page_of(mixed.root, CLOSES[0], tmp_path)
    assert "Profit or loss" not in page
    assert "Recognised at transition" in table(page, "Insurance issued: remaining")[1]


def test_an_earlier_month_shows_nothing_of_later_closes(mixed, tmp_path):
    page = page_of(mixed.root, date(2021, 6, 30), tmp_path)
    assert table(page, "Profit or loss")[0] == ["Apr–Jun 2021", "Jan–Jun 2021"]
    assert not re.search(r"(Sep|Dec) 2021|[a-z] 2022", page.partition('<section id="checks">')[0])


def test_a_market_only_book_reports_its_curves(tmp_path):
    write_book(tmp_path, settings_text(), market=flat_market(0.03, "2020-12-31", "2021-12-31", 12))
    page = page_of(Closed(tmp_path, publish=True).root, date(2021, 12, 31), tmp_path / "out")
    assert table(page, "Yield curves")[1]["risk_free"][0] == 300
    assert "Financial position" not in page


def test_a_claims_only_book_with_many_groups_lists_the_largest_and_sums_the_rest(tmp_path):
    claims = [
        {"valuation_date": day, "segment": "a", "accident_year": year, "paid": 0, "unpaid": 100}
        for day in ("2020-12-31", "2021-12-31")
        for year in range(1991, 2021)
    ]
    write_book(tmp_path, settings_text(), market=flat_market(0, "2020-12-31", "2021-12-31", 12), claims=claims)
    page = page_of(Closed(tmp_path, publish=True).root, date(2021, 12, 31), tmp_path / "out")
    groups, (years, triangle) = table(page, "Carrying amount by group")[1], table(page, "Claims development")
    assert (len(groups), groups["Total"][-1]) == (17, 3000)
    assert (years[:2], triangle["Unpaid claims"][:2]) == (["Earlier", "2012"], [2100, 100])


def test_a_failure_leaves_the_earlier_files_as_they_were(mixed, tmp_path, monkeypatch):
    def full_disk(*arguments):
        raise OSError("No space left on device")

    (earlier := tmp_path / "report-2022-06.html").write_text("earlier")
    monkeypatch.setattr(files, "write_journal", full_disk)
    with pytest.raises(OSError, match="No space"):
        write_reports(Book(mixed.root), LAST, tmp_path)
    assert {path: path.read_text() for path in tmp_path.iterdir()} == {earlier: "earlier"}


@pytest.mark.parametrize(
    ("day", "folder", "groups", "message"),
    [
        (date(2022, 5, 31), "out", [], "2022-05 is not a published close"),
        (LAST, "out", ["motor-202"], "Did you mean 'motor-202"),
        (LAST, "ifrs17.toml/out", [], "is a file"),
        (LAST, "inputs/claims", [], "would be read as data"),
    ],
)
def test_bad_usage_is_refused_and_writes_nothing(mixed, day, folder, groups, message):
    with pytest.raises(InputError, match=message):
        write_reports(Book(mixed.root), day, mixed.root / folder, audit_groups=groups)
    assert not (mixed.root / folder).exists()


@pytest.mark.process
def test_the_command_warns_of_a_stale_close_and_keeps_the_currency_that_it_was_closed_in(copy, tmp_path):
    settings, out = copy / "ifrs17.toml", tmp_path / "out"
    settings.write_text(settings.read_text().replace("[calendar]", 'currency = "EUR"\n[calendar]'))
    done = ifrs17("report", copy, "--month", "2022-06", "--out", out, "--audit-group", SCRIPT)
    assert done.returncode == 0, done.stderr
    assert done.stderr.startswith("Warning:")
    assert sorted(done.stdout.splitlines()) == sorted(map(str, out.iterdir()))
    assert len(list(out.glob("audit-_script_alert_1_script_*-2022-06.xlsx"))) == 1
    page = (out / "report-2022-06.html").read_text(encoding="utf-8")
    assert "These figures may be out of date." in page
    assert "EUR" not in page.replace(done.stderr.removeprefix("Warning: ").strip(), "").partition("</header>")[0]


def test_the_asset_writes_the_month_into_the_book(copy):
    book = Book(copy)
    asset = report_asset(close_partitions(book.calendar, LAST))
    engine = Closed(copy, last=CLOSES[0]).engine
    resources = {"engine": dg.ResourceDefinition.hardcoded_resource(engine)}
    assert dg.materialize([asset], partition_key="2022-03", resources=resources).success
    written = sorted(path.name for path in (copy / "reports" / "2022-03").iterdir())
    assert written == ["disclosures-2022-03.xlsx", "journal-2022-03.csv", "report-2022-03.html"]


def test_a_foreign_portfolio_is_translated_in_every_note_and_manual_adjustments_are_listed(tmp_path):
    page = page_of(foreign_book(tmp_path).root, date(2021, 6, 30), tmp_path / "out")
    assert table(page, "Manual adjustments")[1]["Jun 2021 · us-2019 · Reserving · =2+2"] == [125]
    assert table(page, "Claims development")[1]["Unpaid claims"][-1] == 7700 * 1.25
    carried = table(page, "From claims development")[1]
    assert carried["Manual adjustments"] == [125]
    assert list(carried.values())[-1] == table(page, "Financial position")[1]["Total liabilities"][:1]
    assert "Exchange differences" in table(page, "Insurance issued: remaining")[1]
