"""`explain` follows a stored figure down to formulas, quotes and input rows."""

import hashlib
import json
from datetime import date

import pytest

from ifrs17_pipeline.engine.locking.sign_off import lock
from ifrs17_pipeline.problems import InputError
from ifrs17_pipeline.reports.explain.tree import explain
from ifrs17_pipeline.schemas.ledger.tables import LINES
from tests.ledger.books import BULLET_PATTERN, bullet_claims
from tests.ledger.explanations import assert_adds_up, figures
from tests.support import Closed, flat_market, ifrs17, settings_text, write_book

JUNE = date(2021, 6, 30)


@pytest.fixture
def root(tmp_path):
    write_book(
        tmp_path,
        settings_text(frequency="quarterly", defaults='timing = "end"\noci = true\nrisk_adjustment = 0.1'),
        market=flat_market(lambda day: 0.03 if day.year > 2020 else 0.05, "2019-12-31", "2021-06-30"),
        claims=bullet_claims(3),
        patterns=BULLET_PATTERN,
    )
    return Closed(tmp_path, JUNE, publish=True).root


def test_children_add_up_to_the_stored_figure(root):
    trees = assert_adds_up(root, JUNE, *LINES)
    assert sum(bool(figure.formula) for tree in trees for figure in figures(tree)) > 20


def test_a_quarter_is_the_year_to_date_less_what_was_already_posted(root):
    [group] = explain(root, JUNE, "insurance_finance_pl", "auto-2019").children
    [unwinding] = [child for child in group.children if child.label.startswith("unwinding on lic_pv")]
    opening = 500 / 1.05**2
    assert [part.amount for part in unwinding.children] == pytest.approx(
        [-(500 / 1.05**1.5 - opening), 500 / 1.05**1.75 - opening]
    )
    assert unwinding.paragraph == "IFRS 17 paragraph 87(a)"


def test_sources_name_the_file_row_and_hash(root):
    [group] = explain(root, JUNE, "profit", "auto-2019").children
    cited = {source.what: source for source in group.sources}
    assert (cited["claims"].file, cited["claims"].rows) == ("inputs/claims.csv", [2, 3, 4])
    assert cited["claims"].sha256 == hashlib.sha256((root / "inputs/claims.csv").read_bytes()).hexdigest()
    locked_in = cited["market quotes for the curves of 2019-12-31"]
    assert (locked_in.rows, [quote["rate"] for quote in locked_in.values]) == ([2, 3], [0.05, 0.05])
    # The other group locks in August 2020.
    assert "market quotes for the curves of 2020-08-31" not in cited


def test_after_an_input_changes_it_explains_the_stored_figure_and_cites_no_wrong_row(root):
    claims = root / "inputs/claims.csv"
    before, old_hash = explain(root, JUNE, "profit"), hashlib.sha256(claims.read_bytes()).hexdigest()
    claims.write_text(claims.read_text().replace("1000", "2000"))
    after = explain(root, JUNE, "profit")
    assert after.amount == before.amount
    [source] = [source for source in after.children[0].sources if source.what == "claims"]
    assert (source.rows, source.sha256) == ([], old_hash)


@pytest.mark.parametrize(
    ("day", "line", "group", "message"),
    [
        (JUNE, "proft", None, "Did you mean 'profit'"),
        (JUNE, "profit", "auto-2018", "has no group 'auto-2018'"),
        (date(2021, 9, 30), "profit", None, "2021-09 has not been closed"),
        (date(2020, 12, 31), "profit", None, "has no income"),
    ],
)
def test_what_cannot_be_explained_is_refused(root, day, line, group, message):
    with pytest.raises(InputError, match=message):
        explain(root, day, line, group)


@pytest.mark.process
def test_the_command_prints_text_and_json(root):
    arguments = ["explain", root, "--month", "2021-06", "--line", "insurance_finance_pl", "--group", "auto-2019"]
    text = ifrs17(*arguments).stdout
    assert "opening_basis_value = 453.51" in text  # 500 / 1.05²
    assert "risk_free on 2019-12-31: 1y 5.000%, 30y 5.000%" in text
    # With OCI, profit or loss takes a quarter's interest at the locked-in 5%.
    tree = json.loads(ifrs17(*arguments, "--format", "json").stdout)
    assert tree["amount"] == pytest.approx(500 / 1.05**1.75 - 500 / 1.05**1.5)


def test_a_locked_close_cites_the_inputs_that_were_kept(root):
    lock(Closed(root, JUNE).engine, JUNE, "Finance", "Signed")
    (root / "inputs/claims.csv").unlink()
    [group] = explain(root, JUNE, "profit", "auto-2019").children
    assert [source.rows for source in group.sources if source.what == "claims"] == [[2, 3, 4]]
