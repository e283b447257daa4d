"""Labels, dates and numbers, in the reader's language."""

import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache
from pathlib import Path

from ifrs17_pipeline.schemas.catalog import steps
from ifrs17_pipeline.settings.reporting import Language

LANGUAGES = ("en", "fr")
SPACE = "\N{NO-BREAK SPACE}"


@cache
def labels() -> dict[str, dict[str, list[str]]]:
    """By table and key, the text in each of `LANGUAGES`. Each folder of exhibits has files of its own."""
    merged: dict[str, dict[str, list[str]]] = {}
    for path in sorted(Path(__file__).parent.rglob("*labels.toml"), key=lambda path: (len(path.parts), path)):
        for name, texts in tomllib.loads(path.read_text(encoding="utf-8")).items():
            if twice := merged.setdefault(name, {}).keys() & texts.keys():
                raise ValueError(f"{path.name} repeats the labels {sorted(twice)}")
            merged[name] |= texts
    return merged


def in_caption_order(lines: Iterable[str]) -> list[str]:
    """As the labels file lists them, and then any others."""
    rank = {line: position for position, line in enumerate(labels()["lines"])}
    return sorted(lines, key=lambda line: (rank.get(line, len(rank)), line))


@dataclass(frozen=True)
class Wording:
    language: Language

    def __call__(self, key: str, **values: object) -> str:
        return self.chosen(labels()["text"][key]).format(**values)

    def caption(self, line: str, side: str = "issued") -> str:
        """A line of a table. A step with no caption of its own is shown by its description."""
        held = labels()["held"].get(line) if side == "held" else None
        if found := held or labels()["lines"].get(line):
            return self.chosen(found)
        return steps()[line].description.rstrip(".") if line in steps() else line.replace("_", " ").capitalize()

    def number(self, value: float, decimals: int = 0) -> str:
        text = f"{value:,.{decimals}f}"
        return text.replace(",", SPACE).replace(".", ",") if self.language == "fr" else text

    def amount(self, value: int | None) -> str:
        """Brackets for a negative amount, a dash for nil, and nothing for one that is missing."""
        if value is None:
            return ""
        return f"({self.number(-value)})" if value < 0 else self.number(value) if value else "–"

    def percent(self, rate: float, decimals: int = 2) -> str:
        digits = self.number(round(100 * rate, decimals) + 0.0, decimals).replace("-", "−")
        return self("percent", number=digits)

    def day(self, day: date, short: bool = False) -> str:
        return f"{day.day}{SPACE}{self.month(day, short)}"

    def month(self, day: date, short: bool = False) -> str:
        return f"{self._month_name(day, short)} {day.year}"

    def period(self, opening: date, close: date) -> str:
        """The months after one close up to another, as `Jan–Jun 2023`."""
        first = opening + timedelta(days=1)
        if first.year != close.year:
            return f"{self.month(first, short=True)}–{self.month(close, short=True)}"
        if (first.month, close.month) == (1, 12):
            return str(close.year)
        start = "" if first.month == close.month else f"{self._month_name(first, short=True)}–"
        return start + self.month(close, short=True)

    def _month_name(self, day: date, short: bool) -> str:
        return self("short_months" if short else "months").split()[day.month - 1]

    def chosen(self, texts: list[str]) -> str:
        return texts[LANGUAGES.index(self.language)]
