"""The Dagster UI, in a real browser."""

import os
import shutil

import pytest
from playwright.sync_api import expect

from tests.browser import browser_page, needs_chromium
from tests.ledger.books import BULLET_PATTERN, bullet_claims
from tests.product.servers import asset_keys, dagster_ui
from tests.support import CHECKOUT, IFRS17, flat_market, ifrs17, settings_text, write_book

pytestmark = pytest.mark.process


@needs_chromium
def test_the_ui_shows_the_lineage_and_the_partitions_and_checks_that_run_made(tmp_path):
    market = flat_market(0.05, "2020-12-31", "2022-12-31", 12)
    write_book(tmp_path, settings_text(), market=market, claims=bullet_claims(), patterns=BULLET_PATTERN)
    assert ifrs17("run", tmp_path).returncode == 0
    expect.set_options(timeout=90_000)
    with dagster_ui([IFRS17, "ui", tmp_path]) as address, browser_page(address) as page:
        page.goto(f"{address}/assets/statements?view=lineage&lineageScope=upstream&lineageDepth=2")
        for upstream in ("movements", "claims_ifie"):
            expect(page.get_by_text(upstream, exact=True).first).to_be_visible()

        page.goto(f"{address}/assets/statements?view=partitions&partition=2021-12")
        expect(page.get_by_text("Materialized (3)")).to_be_visible()
        expect(page.get_by_text("content_hash")).to_be_visible()

        page.goto(f"{address}/assets/movements?view=checks&checkDetail=reconciles")
        expect(page.get_by_text("This is a blocking asset check.")).to_be_visible()
        expect(page.get_by_text("Passed", exact=True).first).to_be_visible()


def test_dagster_dev_works_with_the_checkouts_files(tmp_path):
    for name in ("workspace.yaml", "dagster.yaml"):
        shutil.copy(CHECKOUT / name, tmp_path)
    environment = {key: value for key, value in os.environ.items() if key not in ("DAGSTER_HOME", "IFRS17_BOOK")}
    with dagster_ui([IFRS17.with_name("dagster"), "dev"], cwd=tmp_path, env=environment) as address:
        assert asset_keys(address) >= {
            "inputs/claims",
            "market_quotes",
            "locked_in_curves",
            "statements",
            "published_close",
        }
