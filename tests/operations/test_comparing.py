"""Two books, side by side."""

import pytest

from ifrs17_pipeline.engine.versions.comparison import Side, changed_tables
from ifrs17_pipeline.warehouse.warehouse import Warehouse
from tests.operations.books import CLOSES, edit, small_book
from tests.support import Closed


@pytest.mark.parametrize(("unpaid", "differs"), [("900.0000000000002", False), ("900.01", True)])
def test_a_table_differs_by_a_cent_and_not_by_its_last_digit(tmp_path, unpaid, differs):
    roots = [small_book(tmp_path / name) for name in ("old", "new")]
    edit(roots[1], "claims", "100,900", f"100,{unpaid}")
    for root in roots:
        Closed(root, CLOSES[0], publish=True)
    old, new = (Side.of(Warehouse(root), CLOSES[0], None) for root in roots)
    assert old.version.tables["claim_reserves"] != new.version.tables["claim_reserves"]
    assert ("claim_reserves" in changed_tables(old, new)) == differs
