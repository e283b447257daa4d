"""Rounds a table so that it still adds up, down and across (controlled rounding).

Every figure goes to the whole number just below or just above it. With nested totals such a choice always exists, and
a small integer programme finds the one nearest to the true figures.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, LinearConstraint, milp

from ifrs17_pipeline.curves.kernel import Floats
from ifrs17_pipeline.problems import CloseError
from ifrs17_pipeline.reports.exhibit import Exhibit

Whole = list[list[int | None]]
WEIGHT_OF_A_TOTAL = 10
WEIGHT_OF_A_REPEAT = 10_000


class Rounder:
    """Remembers what it has shown, so that one figure reads the same in every table wherever that is possible."""

    def __init__(self, unit: int) -> None:
        self.unit = unit
        self._shown: dict[float, int] = {}

    def figure(self, amount: float) -> int:
        size = abs(amount) / self.unit
        return int(np.sign(amount)) * self._shown.setdefault(round(size, 7), int(size + 0.5))

    def table(self, exhibit: Exhibit) -> Whole:
        values = np.array([row.values for row in exhibit.rows]).reshape(-1, len(exhibit.header))
        adding = np.array([row.style not in ("heading", "memo") for row in exhibit.rows], dtype=bool)
        exact = np.where(adding[:, None], np.nan_to_num(values), 0.0) / self.unit
        whole = self._controlled(exact, exhibit, adding)
        for size, shown in zip(np.abs(exact[adding]).flat, np.abs(whole[adding]).flat, strict=True):
            self._shown.setdefault(round(float(size), 7), int(shown))
        return [
            [None if np.isnan(v) else int(w) if adds else self.figure(float(v)) for v, w in zip(*row, strict=True)]
            for adds, *row in zip(adding, values, whole, strict=True)
        ]

    def _controlled(self, exact: Floats, exhibit: Exhibit, adding: NDArray[np.bool_]) -> Floats:
        earlier = np.array([self._shown.get(round(abs(float(v)), 7), np.nan) for v in exact.flat]).reshape(exact.shape)
        repeat = ~np.isnan(earlier)
        wanted: Floats = np.sign(exact) * np.where(repeat, earlier, np.floor(np.abs(exact) + 0.5))
        equations = _equations(exhibit, adding)
        if not np.any(equations @ wanted.ravel()):
            return wanted
        weight = np.ones(exact.shape)
        weight[[total for total, _ in exhibit.sums]] *= WEIGHT_OF_A_TOTAL
        weight[:, -1] *= WEIGHT_OF_A_TOTAL if exhibit.adds_across else 1
        below, above = np.floor(exact.round(7)), np.ceil(exact.round(7))
        cost_of_going_up = weight * (1 - 2 * (exact - below)) + repeat * WEIGHT_OF_A_REPEAT * (1 - 2 * (wanted - below))
        needed = -equations @ below.ravel()
        solution = milp(
            cost_of_going_up.ravel(),
            integrality=np.ones(exact.size, dtype=np.int64),
            bounds=Bounds(0, (above - below).ravel()),
            constraints=LinearConstraint(equations, needed, needed),
            options={"mip_rel_gap": 0},
        )
        if solution.x is None:
            raise CloseError(f"{exhibit.title} cannot be rounded so that it adds up.")
        rounded: Floats = below + solution.x.round().reshape(exact.shape)
        return rounded


def _equations(exhibit: Exhibit, adding: NDArray[np.bool_]) -> Floats:
    """One row for each sum: its parts less its total, over the cells in reading order."""
    height, width = len(exhibit.rows), len(exhibit.header)
    down = np.zeros((len(exhibit.sums), height))
    for equation, (total, parts) in zip(down, exhibit.sums, strict=True):
        equation[parts], equation[total] = 1, -1
    across = np.kron(np.eye(height)[adding], [*[1] * (width - 1), -1])
    return np.vstack([np.kron(down, np.eye(width)), *([across] if exhibit.adds_across else [])])
