"""The choices between and beyond the quoted terms."""

import fastexcel
import numpy as np
import pytest
import smithwilson

from ifrs17_pipeline.curves.interpolation import convergence_speed, smith_wilson
from ifrs17_pipeline.problems import InputError
from ifrs17_pipeline.settings.curves import CurveDefinition
from tests.curves.books import by_month, closed, flat, quotes
from tests.support import SHARED, needs_shared

SPOT = {1: 0.01, 2: 0.014, 5: 0.02, 10: 0.027, 20: 0.025}
SMITH_WILSON = """
    [curves.own]
    interpolation = "smith_wilson"
    extrapolation = "smith_wilson"
    last_observable_term = 20
    ultimate_term = 60
"""


def test_log_discount_holds_the_forward_rate_between_quotes():
    book = closed(quotes({1: 0.02, 3: 0.04}), '[curves.own]\ninterpolation = "log_discount"')
    forward = by_month(book, "own", "forward_rate")
    assert [forward[13], forward[36]] == pytest.approx([(1.04**3 / 1.02) ** 0.5 - 1] * 2)
    assert by_month(book)[24] == pytest.approx(0.03)


def test_the_spot_rate_runs_linearly_to_the_ultimate_rate_or_stays_flat():
    book = closed(flat(0.02), '[curves.own]\nultimate_premium = 0.0035\n[curves.level]\nextrapolation = "flat"')
    assert [by_month(book, "own")[m] for m in (360, 600, 840, 1200)] == pytest.approx([0.02, 0.03, 0.04, 0.04])
    assert by_month(book, "level")[1200] == pytest.approx(0.02)


def test_the_forward_rate_runs_linearly_to_the_ultimate_forward_rate():
    own = '[curves.own]\nextrapolation = "ultimate_forward"\nultimate_risk_free_rate = 0.04\nultimate_premium = 0.01'
    book = closed(quotes({29: 0.02, 30: 0.021}), own)
    last, forward = 1.021**30 / 1.02**29 - 1, by_month(book, "own", "forward_rate")
    assert [forward[m] for m in (600, 840, 1200)] == pytest.approx([(last + 0.05) / 2, 0.05, 0.05])


def test_smith_wilson_fits_the_quotes_and_is_within_a_basis_point_at_the_ultimate_term():
    book = closed(quotes(SPOT), SMITH_WILSON)
    spot, forward = by_month(book, "own"), by_month(book, "own", "forward_rate")
    assert [spot[12 * term] for term in SPOT] == pytest.approx(list(SPOT.values()), abs=1e-12)
    assert np.log(1.0365) - np.log1p([forward[720], forward[721]]).mean() == pytest.approx(1e-4, rel=1e-3)


@pytest.mark.filterwarnings("ignore:the matrix subclass")
def test_smith_wilson_agrees_with_the_smithwilson_package():
    months = range(12, 1201)
    theirs = smithwilson.fit_smithwilson_rates(
        list(SPOT.values()), list(SPOT), [m / 12 for m in months], 0.0365, alpha=0.12
    )
    spot = by_month(closed(quotes(SPOT), SMITH_WILSON + "smith_wilson_alpha = 0.12"), "own")
    assert [spot[m] for m in months] == pytest.approx(np.ravel(theirs), abs=1e-10)


@needs_shared
@pytest.mark.parametrize("name", ["Euro", "Canada", "United States", "Switzerland", "Japan", "Poland"])
def test_smith_wilson_gives_eiopas_curves_and_alphas_of_2025_12_31(name):
    workbook = fastexcel.read_excel(SHARED / "data" / "eiopa_rfr_20251231_term_structures.xlsx")
    sheet = workbook.load_sheet("RFR_spot_no_VA", header_row=None, skip_rows=0, dtypes="string").to_polars()
    column = sheet[:, sheet.row(1).index(name)]
    last_liquid, convergence, ultimate, alpha = map(float, column[4:8])
    years, published = np.arange(1.0, 151), column[10:160].cast(float).to_numpy()
    # EIOPA rounds to 0.1 bp, which blurs the last forward rate and so all that follows it.
    fitted = years <= last_liquid
    curve = CurveDefinition(smith_wilson_alpha=alpha)
    ours = smith_wilson(years, years[fitted], published[fitted], ultimate / 100, curve)
    assert ours[int(last_liquid) :] == pytest.approx(published[int(last_liquid) :], abs=3e-5)
    excess = ((1 + ultimate / 100) / (1 + published[fitted])) ** years[fitted] - 1
    assert convergence_speed(years[fitted], excess, last_liquid + convergence) == pytest.approx(alpha, abs=0.002)


def test_a_smith_wilson_curve_that_breaks_down_is_refused():
    with pytest.raises(InputError, match="higher smith_wilson_alpha"):
        closed(quotes({10: 0.1, 20: 0.15}), SMITH_WILSON + "smith_wilson_alpha = 0.02")
    with pytest.raises(InputError, match="does not converge"):
        closed(quotes(SPOT), SMITH_WILSON.replace("60", "21"))


def test_a_high_curve_finds_an_alpha_that_keeps_discount_factors_positive():
    factor = by_month(closed(quotes({10: 0.1, 20: 0.15}), SMITH_WILSON), "own", "discount_factor")
    assert 0 < factor[1200] < factor[720] < factor[240]
