"""Plain text for the terminal."""

from collections.abc import Sequence
from decimal import Decimal
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import polars as pl


def printable(text: str) -> str:
    """Users' text with control characters spelled out, so that it cannot drive the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def accounting(amount: float) -> str:
    """A whole amount, in brackets if it is negative."""
    return f"({-amount:,.0f})" if round(amount) < 0 else f"{abs(amount):,.0f} "


def text_table(header: Sequence[str], rows: Sequence[Sequence[object]], right_from: int | None = None) -> str:
    """Columns of numbers, and all from `right_from` on, are aligned right."""
    numeric = [
        (right_from is not None and at >= right_from) or any(isinstance(row[at], int | float | Decimal) for row in rows)
        for at in range(len(header))
    ]
    lines = [[_cell(value) for value in row] for row in [header, *rows]]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(
        "  ".join(
            cell.rjust(width) if right else cell.ljust(width)
            for cell, width, right in zip(line, widths, numeric, strict=True)
        ).rstrip()
        for line in lines
    )


def figures_table(frame: "pl.DataFrame") -> str:
    """Labels, and then amounts to the cent."""
    rows = [[f"{cell:z,.2f}" if isinstance(cell, float) else cell for cell in row] for row in frame.rows()]
    return text_table(frame.columns, rows, sum(not dtype.is_float() for dtype in frame.dtypes))


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.2f}" if abs(value) >= 10 else f"{value + 0.0:.6g}"
    return "" if value is None else printable(str(value))
