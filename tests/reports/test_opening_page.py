"""The page for the chief financial officer, and the analysis behind it."""

import re
import shutil
import subprocess
from datetime import date

import openpyxl
import pytest

from ifrs17_pipeline.assets._forecast import prepare
from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.reports.files import write_reports
from ifrs17_pipeline.reports.wording import Wording
from tests.browser import browser_page, needs_chromium
from tests.reports.books import CLOSES, PLANNED_PROFIT
from tests.reports.pages import number, page_of, table
from tests.reports.test_management import rising_claims
from tests.support import Closed, flat_market, month_ends, settings_text, write_book

LAST = CLOSES[-1]


@pytest.fixture(scope="module")
def french(mixed, tmp_path_factory):
    return write_reports(Book(mixed.root), LAST, tmp_path_factory.mktemp("fr"), language="fr")


@pytest.fixture(params=["en", "fr"])
def written(request, reports, french):
    return {"en": reports, "fr": french}[request.param][0], Wording(request.param)


def bars(page, title):
    chart = page[page.index(f"<h3>{title}") :].partition("</figure>")[0]
    return [number(figure) for figure in re.findall(r"<b[^>]*>(.*?)</b>", chart)]


def test_quarters_variances_ratios_and_bridges_add_up_as_printed(written):
    page, say = written[0].read_text(encoding="utf-8"), written[1]
    result, quarters = table(page, say("result"))[1], table(page, say("quarters"))[1]
    for label, (*parts, year) in quarters.items():
        assert sum(parts) == year == result[label][0]
    for actual, plan, against_plan, before, against_before in result.values():
        assert (actual - plan, actual - before) == (against_plan, against_before)
    revenue, expenses, ceded, service, finance, profit, oci, comprehensive = result.values()
    for parts, total in (
        ([revenue, expenses, ceded], service),
        ([service, finance], profit),
        ([profit, oci], comprehensive),
    ):
        assert list(map(sum, zip(*parts, strict=True))) == total
    assert profit[0] == table(page, say("income"))[1][say.caption("profit")][2]

    for title, start in (("plan_bridge", profit[1]), ("bridge", profit[3])):
        first, *steps, last = bars(page, say(title))
        assert (first, first + sum(steps), last) == (start, profit[0], profit[0])
    assert sum(bars(page, say("csm_chart"))) == 0
    loss, expense, combined = table(page, say("ratios") + " <")[1].values()
    assert [a + b for a, b in zip(loss, expense, strict=True)] == combined


def test_the_workbook_has_the_plan_unrounded_with_variances_as_formulas(mixed, reports):
    def profit(**options):
        sheet = openpyxl.load_workbook(reports[1], **options)["Against plan and last year"]
        return next(row[1:4] for row in sheet.iter_rows(values_only=True) if row[0] == "Profit (loss)")

    actual = mixed.total("statements", "year_to_date", line="profit", valuation_date=LAST)
    half = sum(PLANNED_PROFIT.values()) / 2
    assert profit(data_only=True) == pytest.approx((actual, half, actual - half))
    assert re.fullmatch(r"=B(\d+)-C\1", profit()[2])


@needs_chromium
@pytest.mark.process
@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext is not installed")
def test_the_opening_page_prints_on_one_sheet_with_the_figures_of_the_screen(reports, french, tmp_path):
    with browser_page("file://") as browser:
        for (path, *_), say, paper in ((reports, Wording("en"), "A4"), (french, Wording("fr"), "Letter")):
            browser.goto(path.as_uri())
            figures = browser.locator("#overview tbody td, #overview b").all_inner_texts()
            browser.pdf(path=tmp_path / "page.pdf", format=paper, page_ranges="1-2")
            text = subprocess.check_output(["pdftotext", "-layout", tmp_path / "page.pdf", "-"], text=True)
            first, second, _ = ("".join(sheet.split()) for sheet in text.split("\f"))
            wanted = [*figures, say("open_warnings")]
            assert [figure for figure in wanted if "".join(figure.split()) not in first] == []
            assert second.startswith(say("section_analysis"))


def test_a_short_first_year_is_no_comparative_and_a_gap_in_the_plan_is_blank(tmp_path):
    """The year ends in March, and there is no revenue. The plan has expenses, and one quarter of finance."""
    days = month_ends("2020-09-30", "2022-03-31", 3)
    plan = "period_start,period_end,line,amount\n2021-04-01,2022-03-31,insurance_service_expense,-20\n"
    plan += "2021-04-01,2021-06-30,insurance_finance_pl,-5\n"
    write_book(
        tmp_path,
        settings_text("2020-09-30", "quarterly", "year_end_month = 3"),
        market=flat_market(0.05, days[0], days[-1]),
        claims=[row | {"unpaid": 100 * row["unpaid"]} for row in rising_claims(days)],
        patterns="segment,age_months,cumulative_paid\na,12,0.1\na,120,1\n",
        plan=plan,
    )
    page = page_of(Closed(tmp_path, publish=True).root, date(2022, 3, 31), tmp_path / "out")
    header, rows = table(page, "Result for the year")
    assert header == ["Apr 2021–Mar 2022", "Plan", "Against plan"]
    assert (rows["Insurance service result"][1], rows["Profit (loss)"][1:]) == (-20, [None, None])
    assert table(page, "Result by quarter")[0][:4] == ["Apr–Jun 2021", "Jul–Sep 2021", "Oct–Dec 2021", "Jan–Mar 2022"]
    assert [text for text in ("on last year", "from the plan", "<h3>Ratios") if text in page] == []
    assert "The entity lacks some months of insurance_finance_pl" in page.partition('id="analysis"')[0]


def test_a_forecast_is_marked_everywhere_and_the_books_report_shows_it_until_it_is_stale(tmp_path):
    """Claims of 1,000 are expected to stay as they are, at no interest, and turn out at 1,200."""
    claims = "valuation_date,segment,accident_year,paid,unpaid\n2020-12-31,a,2019,0,1000\n2021-12-31,a,2019,0,1200\n"
    root = write_book(tmp_path, settings_text(), market=flat_market(0, "2020-12-31", "2021-12-31", 12), claims=claims)
    day, later = Closed(root, publish=True).closes[-1], date(2022, 12, 31)
    forecast = Closed(prepare(root, later)[0], later, publish=True).root

    page, workbook = write_reports(Book(forecast), later, tmp_path / "forecast")
    captions = re.findall(r"(?s)<figcaption>(.*?)</figcaption>", page.read_text(encoding="utf-8"))
    assert len(captions) > 10
    assert [caption for caption in captions if "<mark>Forecast</mark>" not in caption] == []
    banners = {sheet["A1"].value for sheet in openpyxl.load_workbook(workbook)}
    assert banners == {"Forecast. Every figure after 31\xa0December 2021 is a forecast, and not an actual result."}

    own = page_of(root, day, tmp_path / "own", recalculate=True)
    assert table(own, "Profit against what was expected")[1]["Claims of earlier years"] == [-200, 0, -200]
    assert table(own, "Why the reserves")[1]["Development of earlier years, undiscounted"] == [200, 0, -200]
    assert (table(own, "Outlook")[0], own.count("<mark>Forecast</mark>")) == (["2022"], 2)

    Closed(write_book(root, settings_text(), claims=claims.replace("1200", "1300")), publish=True)
    restated = page_of(root, day, tmp_path / "own")
    assert ("<h3>Outlook" in restated, "The forecast is out of date" in restated) == (False, True)
