"""The one rate that gives cash flows a known value: a bond's yield, or a curve's single equivalent rate."""

import numpy as np

from ifrs17_pipeline.curves.kernel import Floats, Rows


def level_rates(amounts: Floats, terms: Floats, values: Floats, low: Floats | float, high: Floats | float) -> Floats:
    """For each row of amounts at terms in years, the annual effective rate. NaN if the bounds do not bracket one."""
    from scipy.optimize.elementwise import find_root  # Slow to import, and few books need it.

    terms = np.broadcast_to(terms, amounts.shape)

    def excess(rate: Floats, row: Rows) -> Floats:
        value: Floats = (amounts[row] * (1 + rate[..., None]) ** -terms[row]).sum(axis=-1) - values[row]
        return value

    bracket = np.asarray(low), np.asarray(high)
    found = find_root(excess, bracket, args=(np.arange(len(values)),), tolerances={"xatol": 1e-15})
    return np.where(found.success, found.x, np.nan)
