"""Where a chart's marks go, in percent of its width and height. The page draws them as SVG at any size."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from ifrs17_pipeline.reports.wording import Wording

Points = Sequence[tuple[float, float]]


@dataclass(frozen=True)
class Bar:
    label: str
    figure: str
    left: float
    width: float
    style: str
    """A class of the style sheet."""


@dataclass(frozen=True)
class Bars:
    title: str
    bars: list[Bar]
    zero: float

    @classmethod
    def waterfall(cls, title: str, rows: Sequence[tuple[str, int, bool]], say: Wording, falls: str = "down") -> Self:
        """From each row's label, its amount, and whether it stands on nil. The others start where the last ended."""
        spans, level = [], 0
        for _, amount, from_nil in rows:
            start = 0 if from_nil else level
            level = start + amount
            spans.append(sorted((start, level)))
        low, high = min(0, *(span[0] for span in spans)), max(0, *(span[1] for span in spans))
        scale = 100 / (high - low or 1)
        bars = [
            Bar(
                label, say.amount(amount), (left - low) * scale, (right - left) * scale, _style(amount, from_nil, falls)
            )
            for (label, amount, from_nil), (left, right) in zip(rows, spans, strict=True)
        ]
        return cls(title, bars, -low * scale)


@dataclass(frozen=True)
class Lines:
    title: str
    series: dict[str, str]
    """Each line's points, as SVG writes them."""
    x_ticks: dict[float, str]
    y_ticks: dict[float, str]

    @classmethod
    def of(cls, title: str, rates: Mapping[str, Points], x_ticks: Mapping[int, str], say: Wording) -> Self:
        xs, ys = zip(*(point for points in rates.values() for point in points), strict=True)
        left, right = float(min(*xs, *x_ticks)), float(max(*xs, *x_ticks))
        levels = _round_levels(min(ys), max(ys))

        def across(x: float) -> float:
            return round(100 * (x - left) / (right - left), 2)

        def down(y: float) -> float:
            return round(100 * (levels[-1] - y) / (levels[-1] - levels[0]), 2)

        series = {name: " ".join(f"{across(x)},{down(y)}" for x, y in points) for name, points in rates.items()}
        y_ticks = {down(level): say.percent(level, 1) for level in levels}
        return cls(title, series, {across(x): label for x, label in x_ticks.items()}, y_ticks)


def _style(amount: int, from_nil: bool, falls: str) -> str:
    return "total" if from_nil else "up" if amount > 0 else falls


def _round_levels(low: float, high: float) -> list[float]:
    """A few round rates that enclose a range."""
    steps = (size * 10.0**power for power in range(-3, 3) for size in (1, 2, 5))
    step = next(step for step in steps if high - low <= 5 * step)
    first = math.floor(low / step)
    return [step * n for n in range(first, max(math.ceil(high / step), first + 1) + 1)]
