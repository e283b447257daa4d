"""What-ifs of a book of policy and claim records, with treaties."""

import shutil

import polars as pl
import pytest

from ifrs17_pipeline import open_book
from tests.records.books import AS_WRITTEN, PATTERNS
from tests.reinsurance import books as treaties
from tests.support import flat_market, settings_text, write_book
from tests.what_ifs import books
from tests.what_ifs.books import same, what_if

TREATIES = """
    treaty_id,kind,portfolios,start_date,end_date,share,retention,limit,premium,order
    quota,quota_share,auto,2023-01-01,2023-12-31,0.4,,,,2
    layer,excess_of_loss,auto,2023-01-01,2023-12-31,1,690,810,20,1
    stop,stop_loss,home,2023-01-01,2023-12-31,1,{retention},1000,50,1
"""
ULTIMATES = "valuation_date,segment,accident_year,ibnr\n2023-12-31,auto,2023,1000\n2023-12-31,home,2023,{home}\n"


def written(root, retention=740, home=100, loss_ratio=1.2):
    """At nil interest. Auto has 2,000 unpaid and 1,820 of premium unearned. Home has paid 150 and has 600 unpaid."""
    inputs = treaties.records(loss_ratio) | {
        "claim_transactions": "\n".join(row for row in treaties.TRANSACTIONS.splitlines() if ",2024-" not in row),
        "treaties": TREATIES.format(retention=retention),
        "ultimates": ULTIMATES.format(home=home),
        "market": flat_market(0, "2022-12-31", "2023-12-31"),
        "patterns": PATTERNS,
    }
    defaults = "[sensitivities]\nexpenses = 0\n[curve_sensitivities]\nshifts_bp = []\n"
    return write_book(root, settings_text("2022-12-31", rest=AS_WRITTEN + defaults), **inputs)


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    books.run(root := written(tmp_path_factory.mktemp("recorded")))
    return root


def test_a_claims_shock_passes_through_the_treaties_terms_and_the_onerous_test(recorded):
    found = open_book(recorded).sensitivities()

    def effect(shock, portfolio):
        return found.filter(shock=shock, portfolio=portfolio).select("profit_gross", "profit_net").row(0)

    # The layer ends at 1,500. It takes the 35 more on a claim of 700, and none of the 15 more on one of 1,500.
    # The quota share takes 40% of the rest. Both have expired, so neither shares in the loss component.
    loss = 0.05 * 1.2 * 1820
    assert effect(0.05, "auto") == same((-100 - loss, -0.6 * (100 - 35) - loss))
    # Home's 750 is 10 into the stop loss, which takes the whole of a rise of 30 and only 10 of a fall.
    assert effect(0.05, "home") == same((-30, 0))
    assert effect(-0.05, "home") == same((30, 20))
    assert found["equity_net"].to_list() == same(found["profit_net"].to_list())


def test_other_terms_and_scaled_records_equal_a_copy_edited_by_hand(recorded, tmp_path):
    root, by_hand = shutil.copytree(recorded, tmp_path / "book"), written(tmp_path / "copy", 500, 150, 0.9)
    stop_loss = pl.read_csv(by_hand / "inputs/treaties.csv").filter(treaty_id="stop")
    review = "valuation_date,segment,accident_year,ibnr\n2023-12-31,home,2023,150\n"
    varied = what_if(root, "what_if.scale.loss_ratios.loss_ratio = 0.75", treaties=stop_loss, ultimates=review)
    books.run(varied)
    books.run(by_hand)
    assert books.figures(varied) == same(books.figures(by_hand))
    assert books.figures(varied) != same(books.figures(root))
