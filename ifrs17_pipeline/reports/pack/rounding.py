"""Rounds tables so that each still adds up, down and across, and a figure reads the same in all (controlled rounding).

Every figure of one table can go to the whole number just below or just above it: with nested totals such a choice
always exists. Tables that share figures are rounded together, and then a line may have to give a further unit. An
integer programme finds the choice nearest to the true figures.
"""

from bisect import bisect_left, insort
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from ifrs17_pipeline.curves.kernel import Floats
from ifrs17_pipeline.problems import CloseError
from ifrs17_pipeline.reports.exhibit import Exhibit, Row

Whole = list[list[int | None]]
Equation = dict[int, float]
"""The coefficient of each cell, by its place in reading order. The cells come to nil."""

WEIGHT_OF_A_TOTAL = 10
WEIGHT_OF_A_FURTHER_UNIT = 1_000
WEIGHT_OF_EQUAL_PARTS = 30_000
WEIGHT_OF_A_REPEAT = 1_000_000
# By how much two sums of the same rows can differ.
NOISE, RELATIVE_NOISE = 1e-6, 1e-13


class Rounder:
    """Remembers what it has shown, so that later tables follow it."""

    def __init__(self, unit: float) -> None:
        self.unit = unit
        self._shown: list[tuple[float, int]] = []

    def figure(self, amount: float) -> int:
        earlier = self._earlier(amount)
        return self._show(amount, int(_nearest(np.array(amount / self.unit))) if earlier is None else earlier)

    def table(self, exhibit: Exhibit) -> Whole:
        return self.tables([exhibit])[0]

    def tables(self, exhibits: Sequence[Exhibit]) -> list[Whole]:
        amounts, weights, sums = _cells(exhibits)
        earlier = np.array([self._earlier(amount) for amount in amounts], dtype=float)
        whole = _controlled(
            (amounts / self.unit).round(7), earlier, weights, sums, list(_repeats(amounts, sums, exhibits))
        )
        shown = iter([self._show(amount, int(cell)) for amount, cell in zip(amounts, whole, strict=True)])

        def cell(value: float, adds: bool) -> int | None:
            rounded = next(shown)
            return None if np.isnan(value) else rounded if adds else self.figure(value)

        def cells(exhibit: Exhibit, row: Row) -> list[int | None]:
            values = np.array(row.values)
            values[exhibit.differences] = np.nan
            found = [cell(value, row.adds) for value in values]
            # A difference is of the printed figures, so it adds up as they do.
            for column in exhibit.differences:
                first, other = found[0], found[column - 1]
                found[column] = None if first is None or other is None else first - other
            return found

        return [[cells(exhibit, row) for row in exhibit.rows] for exhibit in exhibits]

    def _earlier(self, amount: float) -> int | None:
        """How it was shown, with either sign."""
        size = abs(amount)
        noise = NOISE + RELATIVE_NOISE * size
        at = bisect_left(self._shown, (size - noise,))
        if at < len(self._shown) and self._shown[at][0] <= size + noise:
            return int(np.sign(amount)) * self._shown[at][1]
        return None

    def _show(self, amount: float, shown: int) -> int:
        if self._earlier(amount) is None:
            insort(self._shown, (abs(amount), int(np.sign(amount)) * shown))
        return shown


def _cells(exhibits: Sequence[Exhibit]) -> tuple[Floats, Floats, list[Equation]]:
    """Each cell's amount and weight in reading order, and the sums between them. A cell that is in no sum is nil."""
    amounts: list[float] = []
    weights: list[float] = []
    sums: list[Equation] = []
    for exhibit in exhibits:
        first, width, totals = len(amounts), len(exhibit.header), dict(exhibit.sums)
        across = [1] * (width - 1) + [WEIGHT_OF_A_TOTAL if exhibit.adds_across else 1]
        measured = ~np.isin(range(width), exhibit.differences)
        for number, row in enumerate(exhibit.rows):
            if exhibit.adds_across:
                sums.append({len(amounts) + at: 1.0 if at < width - 1 else -1.0 for at in range(width)})
            amounts += list(np.nan_to_num(row.values) * row.adds * measured)
            weights += [weight * (WEIGHT_OF_A_TOTAL if number in totals else 1) for weight in across]
        sums += [
            {first + row * width + at: 1.0 if row != total else -1.0 for row in [*parts, total]}
            for total, parts in exhibit.sums
            for at in exhibit.adds_up(total, parts)
        ]
    return np.array(amounts), np.array(weights), sums


def _repeats(amounts: Floats, sums: list[Equation], exhibits: Sequence[Exhibit]) -> Iterator[tuple[Equation, float]]:
    """That each amount reads as it first does, and what that is worth.

    Equal parts of one sum may be different figures. Equal amounts that only one table has most likely are.
    """
    equal_parts = {
        one
        for terms in sums
        for one, other in combinations([cell for cell, sign in terms.items() if sign > 0 and amounts[cell]], 2)
        if abs(amounts[one] - amounts[other]) < NOISE
    }
    sizes = np.abs(amounts)
    table = np.repeat(np.arange(len(exhibits)), [len(exhibit.rows) * len(exhibit.header) for exhibit in exhibits])
    order = np.flatnonzero(sizes > NOISE)[np.argsort(sizes[sizes > NOISE], kind="stable")]
    for alike in np.split(order, np.flatnonzero(np.diff(sizes[order]) > NOISE + RELATIVE_NOISE * sizes[order][1:]) + 1):
        cells, shared = sorted(alike), WEIGHT_OF_A_REPEAT if equal_parts.isdisjoint(alike) else WEIGHT_OF_EQUAL_PARTS
        weight = shared if len(set(table[alike])) > 1 else WEIGHT_OF_A_TOTAL
        for cell in cells[1:]:
            yield {cells[0]: np.sign(amounts[cells[0]]), cell: -np.sign(amounts[cell])}, weight


def _controlled(
    exact: Floats, earlier: Floats, weights: Floats, sums: list[Equation], repeats: list[tuple[Equation, float]]
) -> Floats:
    """The sums must hold. The repeats, and the `earlier` roundings, hold unless nothing else can give way."""
    shown, equations = ~np.isnan(earlier), [*sums, *(equation for equation, _ in repeats)]
    wanted: Floats = np.where(shown, earlier, _nearest(exact))
    gaps = np.array([sum(wanted[cell] * sign for cell, sign in equation.items()) for equation in equations])
    if not gaps.any():
        return wanted
    # Imported here: a run whose figures add up as they are should not wait for it.
    from scipy import sparse
    from scipy.optimize import Bounds, LinearConstraint, milp

    rows, cells, signs = zip(*((n, *term) for n, terms in enumerate(equations) for term in terms.items()), strict=True)
    matrix = sparse.csc_array((signs, (rows, cells)), shape=(len(equations), len(exact)))
    # A figure that is exact stays as it is. Any other may go to its other neighbour, and further up or down.
    free = np.flatnonzero(exact != wanted)
    toward, error, kept = np.sign(exact - wanted)[free], np.abs(exact - wanted)[free], shown[free]
    further = weights[free] + WEIGHT_OF_A_FURTHER_UNIT * (1 + 1 / (1 + np.abs(exact[free])))
    costs = np.concatenate([weights[free] * (1 - 2 * error), further, further]) + np.tile(kept, 3) * WEIGHT_OF_A_REPEAT
    differs = sparse.eye_array(len(equations), len(repeats), k=-len(sums))
    moves = sparse.hstack([matrix[:, free] * toward, matrix[:, free], -matrix[:, free], differs, -differs])
    solution = milp(
        np.concatenate([costs, [weight for _, weight in repeats] * 2]),
        integrality=np.ones(moves.shape[1], dtype=np.int64),
        bounds=Bounds(0, np.concatenate([np.ones(len(free)), 1 + kept, 1 + kept, np.full(2 * len(repeats), 4)])),
        constraints=LinearConstraint(moves, -gaps, -gaps),
        options={"mip_rel_gap": 1e-6},
    )
    if solution.x is None:
        raise CloseError("The report cannot be rounded so that it adds up.")
    across, up, down = solution.x[: len(costs)].round().reshape(3, -1)
    wanted[free] += across * toward + up - down
    return wanted


def _nearest(exact: Floats) -> Floats:
    """Halves go away from nil."""
    nearest: Floats = np.sign(exact) * np.floor(np.abs(exact) + 0.5)
    return nearest
