"""The Dagster UI, in a real browser. It is one test, so that no second worker starts a second server."""

import re
import runpy
import shutil

import dagster as dg
import pytest
import yaml
from playwright.sync_api import expect

from ifrs17_pipeline.problems import CloseError
from ifrs17_pipeline.schedules.backfill import close_through
from ifrs17_pipeline.warehouse.warehouse import Warehouse
from tests.browser import browser_page, needs_chromium
from tests.operations.books import CLOSES, MONTHS, correct_quote, edit, wait_until
from tests.product.servers import dagster_ui
from tests.support import CHECKOUT, IFRS17

JOBS = "/locations/ifrs17_pipeline.definitions/jobs"
MOVE = "to => { history.pushState({}, '', to); dispatchEvent(new PopStateEvent('popstate', { state: {} })) }"


class Visit:
    def __init__(self, page, address):
        self.page, self.address = page, address

    def go(self, path, *texts):
        """Moves within the application once it is loaded, which is far quicker than loading it again."""
        if self.page.url.startswith(self.address):
            self.page.evaluate(MOVE, path)
        else:
            self.page.goto(self.address + path)
        self.sees(*texts)

    def sees(self, *texts):
        for text in texts:
            expect(self.page.get_by_text(text).first).to_be_visible()

    def refreshed(self):
        self.page.get_by_role("button", name="refresh").first.click()
        self.page.wait_for_timeout(500)
        return self.page

    def row(self, label):
        return self.page.get_by_role("row").filter(has=self.page.get_by_role("cell", name=label, exact=True)).last

    def launch(self, job, form):
        self.go(f"{JOBS}/{job}/playground", "to_month")
        editor = self.page.locator(".CodeMirror").first
        editor.evaluate("(editor, text) => editor.CodeMirror.setValue(text)", form)
        self.page.get_by_role("button", name="Launch Run").click()
        self.page.wait_for_url("**/runs/*")
        return self.page.url.removeprefix(self.address)


def tables_show_their_columns_lineage_and_months(visit):
    visit.go("/assets/statements?view=lineage&lineageScope=upstream&lineageDepth=2", "movements", "claims_ifie")
    visit.go("/assets/component_balances", "The closing balance of each ledger component")
    expect(visit.row("lic_pv")).to_contain_text(re.compile(r"From .*claims_ifie\.closing_"))
    # Two groups share what is unpaid: 1,000 less 100 a quarter.
    for month, unpaid in [("2021-12", "350.00"), ("2022-06", "250.00")]:
        visit.go(f"/assets/claim_reserves?view=partitions&partition={month}", "Materialized (5)", unpaid)
        expect(visit.row("dagster/partition_row_count")).to_have_text(re.compile("count2$"))
    visit.go("/assets/movements?view=checks&checkDetail=reconciles", "This is a blocking asset check.", "Passed")


def a_corrected_quote_marks_its_own_months(visit, book):
    visit.go("/assets/published_close?view=checks&checkDetail=up_to_date", "up_to_date")
    # The page does not refresh itself as often as the sensor looks.
    wait_until(lambda: visit.refreshed().get_by_text("inputs/market.csv changed").count())
    for month, version in zip(MONTHS, Warehouse(book).manifest().closes.values(), strict=True):
        visit.go(f"/assets/published_close?view=partitions&partition={month}", version)
        stale = month in ("2021-09", "2021-12")
        expect(visit.page.get_by_text("Stale: inputs/market.csv changed")).to_have_count(int(stale))
        expect(visit.page.get_by_text("Unsynced")).to_have_count(int(stale))


def a_what_ifs_result_is_read(visit, run):
    visit.go(run, "RUN_SUCCESS")
    visit.go("/assets/what_ifs/against_book?view=events", "2022-06")
    visit.row("result").get_by_text("Show Markdown").click()
    expect(visit.row("lic_undiscounted")).to_have_text(re.compile(r"500\.00\s*550\.00\s*50\.00"))


def a_failure_is_on_its_asset_and_month(visit, book):
    correct_quote(book, CLOSES[3], 0.9)
    with pytest.raises(CloseError):
        close_through(book)
    visit.go("/assets/market_quotes?view=partitions&partition=2022-03", "Failed (1)")
    expect(visit.row("problem")).to_contain_text("inputs/market.csv, row 56: risk_free at 1 years reads as 90.0%")


@needs_chromium
@pytest.mark.process
def test_what_a_data_engineer_sees(book):
    edit(book, "ifrs17.toml", "[calendar]", "[schedule]\nwatch_inputs = false\n[calendar]")
    correct_quote(book, CLOSES[1], 0.06)
    expect.set_options(timeout=60_000)
    with dagster_ui([IFRS17, "ui", book]) as address, browser_page(address) as page:
        visit = Visit(page, address)
        a_corrected_quote_marks_its_own_months(visit, book)
        run = visit.launch("what_if", "name: more\nfrom_date: 2022-06-30\nscale: {claims.unpaid: 1.1}\n")
        tables_show_their_columns_lineage_and_months(visit)
        a_what_ifs_result_is_read(visit, run)
        a_failure_is_on_its_asset_and_month(visit, book)


def test_the_checkouts_files_give_dagster_dev_the_demo(tmp_path, monkeypatch):
    shutil.copy(CHECKOUT / "dagster.yaml", tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("IFRS17_BOOK", raising=False)
    with dg.DagsterInstance.from_config(str(tmp_path)) as instance:
        assert not instance.telemetry_enabled
    [location] = yaml.safe_load((CHECKOUT / "workspace.yaml").read_text())["load_from"]
    definitions = runpy.run_module(location["python_module"]["module_name"])["defs"]()
    dg.Definitions.validate_loadable(definitions)
    keys = {key.to_user_string() for key in definitions.resolve_all_asset_keys()}
    assert keys >= {"inputs/policies", "market_quotes", "locked_in_curves", "statements", "published_close"}


def test_the_manual_lists_every_file_that_uses_a_private_part_of_dagster():
    sources = [
        path
        for top in ("ifrs17_pipeline", "assets", "resources", "schedules")
        for path in (CHECKOUT / top).rglob("*.py")
    ]
    private = {path.relative_to(CHECKOUT).as_posix() for path in sources if "dagster._" in path.read_text("utf-8")}
    listed = re.findall(
        r"^\| `(\S+\.py)` \|", (CHECKOUT / "docs/how-to/dagster-ui.md").read_text("utf-8"), re.MULTILINE
    )
    assert private == set(listed)
