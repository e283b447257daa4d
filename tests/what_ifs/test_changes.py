"""What a what-if changes, what it leaves alone, and what it refuses."""

import shutil
from datetime import date

import polars as pl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from ifrs17_pipeline import InputError, open_book
from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.engine.snapshot import Snapshot
from ifrs17_pipeline.engine.what_ifs.writing import settings_text as written
from tests.support import Closed, settings_text, write_book
from tests.what_ifs import books
from tests.what_ifs.books import CLOSES, FIRST, OPENING, SECOND, same, what_if

FACTORS = st.sampled_from([0.8, 1.0, 1.25])


@settings(max_examples=3)
@example(start=FIRST, shift=0.01, unpaid=1.25, claims=0.8, margin=0.0, own_rows=True)
@given(
    start=st.sampled_from([None, date(2021, 6, 15), SECOND]),
    shift=st.sampled_from([-0.02, 0.005]),
    unpaid=FACTORS,
    claims=FACTORS,
    margin=st.sampled_from([0.0, 0.06]),
    own_rows=st.booleans(),
)
def test_a_what_if_equals_a_copy_edited_by_hand_and_leaves_the_book_alone(
    original, tmp_path_factory, start, shift, unpaid, claims, margin, own_rows
):
    root = shutil.copytree(original, tmp_path_factory.mktemp("property") / "book")
    before, edited, own = books.books_own_files(root), books.tables(), {}
    if own_rows:
        cash = pl.DataFrame([{"date": FIRST, "group_id": "life", "flow": "claims", "amount": 70.0}])
        estimate = pl.DataFrame(books.estimate(FIRST, 120.0)).filter(pl.col("flow") != "maintenance")
        own = {"claims": books.with_unpaid(FIRST, 1100.0)[1], "projections": estimate, "actuals": cash}
        edited["claims"] = books.with_unpaid(FIRST, 1100.0)
        edited["projections"] = pl.concat([edited["projections"].filter(valuation_date=OPENING), estimate])
        edited["actuals"] = pl.concat([edited["actuals"], cash])
    scale = {"claims.unpaid": unpaid, "projections.claims": claims}
    varied = what_if(root, written(start, shift, scale, f"defaults.risk_adjustment = {margin}"), **own)
    books.run(varied)

    def changed(name, column, new, *conditions):
        dated = pl.col("date" if name == "market" else "valuation_date") >= (start or date.min)
        edited[name] = edited[name].with_columns(pl.when(dated, *conditions).then(new).otherwise(column).alias(column))

    changed("market", "rate", pl.col("rate") + shift)
    changed("claims", "unpaid", pl.col("unpaid") * unpaid)
    changed("projections", "amount", pl.col("amount") * claims, pl.col("flow") == "claims")
    by_hand = books.book(root.parent / "copy", f"{books.DEFAULTS}\nrisk_adjustment = {margin}", **edited)
    books.run(by_hand)

    assert books.figures(varied) == same(books.figures(by_hand))
    assert books.figures(varied) != same(books.figures(root))
    assert before.items() <= books.books_own_files(root).items()


@pytest.mark.parametrize("kind", ["spot", "par"])
@pytest.mark.parametrize("compounding", ["annual", "semiannual", "continuous"])
def test_a_shift_moves_annual_spot_rates_whatever_the_quotes(tmp_path, kind, compounding):
    quotes = {"risk_free": (0.02, 0.045), "provincial": (0.03, 0.05)}
    market = [
        {"date": OPENING, "index": index, "term": term, "rate": rate, "kind": kind, "compounding": compounding}
        for index, rates in quotes.items()
        for term, rate in zip((1, 30), rates, strict=True)
    ]
    what_if(write_book(tmp_path, settings_text(), market=market), "[what_if]\nrate_shift = 0.01")
    before, after = (open_book(tmp_path, name).curve("liquid", OPENING)["spot_rate"] for name in (None, "trial"))
    assert (after - before)[:360].to_list() == same([0.01] * 360)
    assert after[-1] == same(before[-1])


def test_a_table_of_weights_is_replaced_whole_and_a_portfolio_keeps_its_other_keys(tmp_path):
    own = '[curves.own]\nspreads = { a = 0.5, b = 0.5 }\nratio = 0.7\n[portfolios.auto]\noci = true\nmodel = "gma"'
    write_book(tmp_path, settings_text(rest=own))
    found = Book(what_if(tmp_path, "curves.own.spreads = { c = 1.0 }\nportfolios.auto.oci = false")).settings
    assert (found.curves["own"].spreads, found.curves["own"].ratio) == ({"c": 1.0}, 0.7)
    assert (found.policy("auto").oci, found.policy("auto").model) == (False, "gma")


def test_a_replaced_row_may_move_to_another_date(tmp_path):
    moved = books.tables()["groups"].with_columns(recognition_date=date(2022, 1, 1))
    book, varied = Book(books.book(tmp_path)), Book(what_if(tmp_path, groups=moved))
    spec = next(spec for spec in book._given if spec.name == "groups")
    assert [len(varied.rows(spec, day).collect()) for day in CLOSES] == [0, 0, 1]
    assert varied.rows_hash(spec, FIRST) != book.rows_hash(spec, FIRST)


def test_an_older_estimate_is_scaled_only_if_it_is_made_again(original, closed):
    scale = '[what_if]\nfrom = 2022-12-31\nscale = { projections.claims = 1.1, "claims.unpaid" = 1.1 }\n'
    [older] = [str(each) for each in Snapshot(what_if(closed, scale)).warnings() if "reestimate" in str(each)]
    assert "2022-12-31 of life are older" in older
    remade = Closed(what_if(closed, f"{scale}reestimate = true"))
    # 2023 has claims of 90 and maintenance of 10 left.
    assert remade.total("balances", "lrc_pv", valuation_date=SECOND) == same((99 + 10) / 1.05)
    assert remade.total("balances", "lrc_pv", valuation_date=FIRST) == same(books.by_close(original, "lrc_pv")[1])


def test_locks_hold_before_the_first_change_and_are_recalculated_from_it(closed):
    books.lock(closed, SECOND)
    books.rewrite(closed, claims=books.with_unpaid(OPENING, 500.0))
    before = books.books_own_files(closed)
    books.run(varied := what_if(closed, claims=books.with_unpaid(FIRST, 2000.0)[1]))
    assert books.by_close(varied, "lic_undiscounted") == [1000, 2000, 1000]
    assert books.query(varied, "SELECT locked FROM closes ORDER BY valuation_date") == [(True,), (False,), (False,)]
    assert "recalculates the locked closes from 2021-12" in str(Snapshot(varied).warnings()[0])

    books.run(restated := what_if(closed, "defaults.risk_adjustment = 0.1", "restated"))
    assert books.by_close(restated, "lic_ra") == same([50 / 1.05**3, 100 / 1.05**2, 100 / 1.05])
    books.run(forward := what_if(closed, "defaults.risk_adjustment = 0.1\nwhat_if.from = 2022-01-01", "forward"))
    assert books.by_close(forward, "lic_ra") == same([0, 0, 100 / 1.05])
    assert before.items() <= books.books_own_files(closed).items()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# Nothing yet", "'trial' changes nothing"),
        ("defaults.oci = true", "changes nothing"),
        ('what_if.scale = { "claims.unpaid" = 1 }', "changes nothing"),
        ("[what_if]\nfrom = 2030-01-01\nrate_shift = 0.01", "2030-01-01, after the last close, 2022-12-31"),
        ('what_if.scale = { "new_business.claims" = 1.1 }', "new_business has no such figures"),
        ('what_if.scale = { "claims.unpayed" = 1.1 }', "no figure 'unpayed' to scale. Did you mean 'unpaid'?"),
        ('what_if.scale = { "claims.accident_year" = 1.1 }', "no figure 'accident_year'"),
        ('what_if.scale = { "claim.unpaid" = 1.1 }', "Did you mean 'claims'?"),
        ('what_if.scale = { "claims.unpaid" = 105 }', "write 1.05"),
        ("what_if.rate_shift = 1", "what_ifs/trial/ifrs17.toml: what_if.rate_shift: 1 is probably a percent"),
        ("what_if.form = 2022-12-31", "Did you mean 'from'?"),
        ("what_if.reestimate = true", "needs a date"),
        ("defaults.ocii = false", "what_ifs/trial/ifrs17.toml: defaults.ocii is not a setting"),
        ("defaults = 3", "defaults is 3"),
        ("rate_shift = 0.01", "rate_shift is not a setting"),
    ],
)
def test_bad_settings_are_refused(closed, text, message):
    with pytest.raises(InputError) as refused:
        Snapshot(what_if(closed, text))
    assert message in str(refused.value)


def test_its_rows_are_checked_with_the_books_and_named_by_their_own_file(closed):
    stray = "date,group_id,flow,amount\n2021-03-31,life,claims,5\n2021-03-31,lfie,claims,5\n"
    with pytest.raises(InputError, match=r"what_ifs/trial/inputs/actuals.csv, row 3, column group_id: 'lfie'"):
        Snapshot(what_if(closed, actuals=stray))
    edited = "date,group_id,flow,amount\n2021-01-01,life,premium,400\n2021-03-31,life,claims,5\n"
    assert "row 2: it repeats a row of the book" in str(Snapshot(what_if(closed, actuals=edited)).warnings()[0])
    with pytest.raises(InputError, match="changes nothing"):
        Snapshot(what_if(closed, name="same", claims=books.tables()["claims"][1], actuals=books.tables()["actuals"]))


@pytest.mark.parametrize("name", ["", ".", "..", "../book", "a/b", "a\\b", "/tmp", ".hidden", "ends.", "a\n"])
def test_a_name_must_be_a_plain_folder_name(original, name):
    with pytest.raises(InputError, match="cannot name a what-if"):
        open_book(original, what_if=name)


def test_a_book_may_not_shift_its_own_closes(tmp_path):
    with pytest.raises(InputError, match="Move it to what_ifs/NAME"):
        Book(write_book(tmp_path, settings_text(rest="[what_if]\nrate_shift = 0.01")))
