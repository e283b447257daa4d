"""The sensitivities of IFRS 17 paragraph 128."""

import polars as pl

from ifrs17_pipeline import open_book
from tests.what_ifs import books
from tests.what_ifs.books import same


def test_each_shock_is_the_close_calculated_again(tmp_path):
    gross = books.tables()["claims"].with_columns(basis=pl.lit("gross"))
    ceded = gross.with_columns(basis=pl.lit("ceded"), unpaid=300.0)
    books.run(books.book(tmp_path, f"{books.DEFAULTS}\nclaims_handling = 0.02", claims=pl.concat([gross, ceded])))
    found = open_book(tmp_path).sensitivities()

    def effect(risk, shock, portfolio, *columns):
        return found.filter(risk=risk, shock=shock, portfolio=portfolio).select(columns).row(0)

    # 1,020 gross and 720 net are due in a year. With OCI, a change in rates stays out of profit.
    move = 1 / 1.05 - 1 / 1.055
    assert effect("interest_rates", 0.005, "auto", "oci_gross", "oci_net", "profit_net") == same(
        (1020 * move, 720 * move, 0)
    )
    assert effect("claims", 0.05, "auto", "profit_gross", "profit_net") == same((-51 / 1.05, -36 / 1.05))
    assert effect("expenses", -0.1, "auto", "profit_gross", "profit_net") == same((2 / 1.05, 2 / 1.05))
    # The estimate of 2021 is still in force, with claims of 90 and maintenance of 10 left. The CSM takes the change,
    # and releases half of it: one coverage unit of the last two.
    assert effect("claims", 0.05, "life", "csm_gross", "profit_gross") == same((-4.5 / 1.05 / 2,) * 2)
    assert effect("expenses", 0.1, "life", "csm_gross", "profit_gross") == same((-1 / 1.05 / 2,) * 2)
    assert found["equity_net"].to_list() == same((found["profit_net"] + found["oci_net"]).to_list())


def test_a_locked_close_is_shocked_as_it_was_locked_and_between_reviews_too(tmp_path):
    defaults = f'{books.DEFAULTS}\nmissing_unpaid = "roll_actual"\nreview_months = 12'
    root = books.book(tmp_path, defaults)
    (root / "ifrs17.toml").write_text((root / "ifrs17.toml").read_text().replace("annual", "quarterly"))
    paid = [{"valuation_date": "2021-03-31", "segment": "auto", "accident_year": y, "paid": 0.0} for y in (2020, 2021)]
    books.rewrite(root, claims=books.tables()["claims"][0], paid_claims=paid)
    for name in ("groups", "projections", "actuals"):
        (root / "inputs" / f"{name}.csv").unlink()
    last = books.run(root).horizon
    books.lock(root, last)
    books.rewrite(root, claims=books.with_unpaid(books.OPENING, 5000.0)[0])
    found = open_book(root).sensitivities(last).filter(risk="claims", shock=0.05)
    assert found["equity_gross"].item() == same(-0.05 * books.by_close(root)[-1])
