"""Plots of curves for the Dagster UI. They are stored for every close, so they are small."""

from base64 import b64encode
from html import escape

import numpy as np
import polars as pl

from ifrs17_pipeline.assets._previews import preview

COLOURS = ("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#000", "#888")
LEFT, TOP, WIDTH, HEIGHT = 52, 30, 420, 220
POINTS = 36


def spot_rates(frame: pl.DataFrame) -> str:
    return _plot(frame, pl.col("spot_rate"), "Spot rate")


def reference_rates(frame: pl.DataFrame) -> str:
    return _plot(frame, pl.col("risk_free_rate") + pl.col("spread"), "Reference portfolio spot rate")


def premiums(frame: pl.DataFrame) -> str:
    return _plot(frame, pl.col("illiquidity_premium"), "Illiquidity premium")


def _plot(frame: pl.DataFrame, rate: pl.Expr, title: str) -> str:
    if frame.is_empty():
        return preview(frame)
    curves = frame.select("curve", years=pl.col("term_months") / 12, percent=100 * rate).partition_by("curve")
    image = b64encode(_svg(curves[: len(COLOURS)], f"{title} by term in years").encode()).decode()
    return f"![{title}](data:image/svg+xml;base64,{image})\n\n{preview(frame)}"


def _svg(curves: list[pl.DataFrame], title: str) -> str:
    years, percent = pl.concat(curves).select("years", "percent").to_numpy().T
    terms, rates = _ticks(0, years.max()), _ticks(percent.min(), percent.max())

    def x(term: float) -> str:
        return f"{LEFT + WIDTH * term / terms[-1]:.0f}"

    def y(rate: float) -> str:
        return f"{TOP + HEIGHT * (rates[-1] - rate) / (rates[-1] - rates[0]):.1f}"

    parts = [f'<text x="{LEFT}" y="16">{title}</text><path stroke="#ddd" d="']
    parts += [*(f"M{LEFT} {y(rate)}h{WIDTH}" for rate in rates), '"/>']
    parts += [f'<text x="6" y="{y(rate)}" dy="4">{rate:g}%</text>' for rate in rates]
    parts += [f'<text x="{x(term)}" y="{TOP + HEIGHT + 18}" dx="-6">{term:g}</text>' for term in terms]
    for at, (curve, colour) in enumerate(zip(curves, COLOURS, strict=False)):
        # Denser at short terms, where curves bend most.
        shown = curve[np.unique((np.linspace(0, 1, POINTS) ** 2 * (len(curve) - 1)).round().astype(int))]
        points = " ".join(f"{x(term)},{y(rate)}" for _, term, rate in shown.rows())
        name = escape("".join(filter(str.isprintable, curve["curve"][0]))[:20])
        parts += [f'<polyline fill="none" stroke-width="2" stroke="{colour}" points="{points}"/>']
        parts += [f'<text x="{LEFT + WIDTH + 12}" y="{TOP + 10 + 18 * at}" fill="{colour}">{name}</text>']
    frame = 'xmlns="http://www.w3.org/2000/svg" width="620" height="280" font-family="sans-serif" font-size="12"'
    return f'<svg {frame}><rect width="620" height="280" fill="#fff"/>{"".join(parts)}</svg>'


def _ticks(low: float, high: float) -> list[float]:
    """A few round numbers that span the range."""
    step = next((s for s in (0.1, 0.25, 0.5, 1, 2, 5, 10, 20) if high - low <= 6 * s), 50)
    first = int(np.floor(low / step + 1e-9))
    return [round(step * n, 2) for n in range(first, max(int(np.ceil(high / step - 1e-9)), first + 1) + 1)]
