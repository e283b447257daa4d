"""Proposes which of a file's headers are the columns that it seems to lack. A proposal is never applied unasked."""

import re
from collections.abc import Sequence
from difflib import SequenceMatcher

from ifrs17_pipeline.intake.source import Source
from ifrs17_pipeline.intake.text.header import Header
from ifrs17_pipeline.intake.text.sheet import header_key
from ifrs17_pipeline.problems import some
from ifrs17_pipeline.schemas.base import Column
from ifrs17_pipeline.settings.reference import toml

SAMPLE_ROWS = 20
LEAST_LIKENESS = 0.3
KINDRED = (
    "valuation evaluation eval val asat asof as reporting period",
    "segment line lob class branch product portfolio",
    "accident ay origin loss occurrence dol",
    "year yr ay",
    "date dt day period",
    "paid payment payments pd",
    "unpaid reserve reserves outstanding os ibnr liability",
    "group cohort goc unit",
    "id no num number nbr ref code",
    "policy pol contract",
    "claim clm",
    "amount amt value balance ytd",
    "flow type category account item",
    "start from begin effective eff inception recognition",
    "end to until expiry expiration exp",
    "booked booking posted posting accounting entry transaction txn",
    "premium prem gwp written wp",
    "rate yield",
    "term tenor maturity",
    "index curve series",
    "age dev development lag months",
    "cost centre center department dept cc",
)
DATE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d+.*|\d{4}[-/ ]?([qQ]\d|[01]\d([0-3]\d)?)|.*\b[A-Za-z]{3,9}[- ,]+\d{2,4}")
NUMBER = re.compile(r"[-+($€£ ]*\.?\d[\d,. ']*(e[-+]?\d+)?[-)%$ ]*(bps?)?", re.IGNORECASE)


def report_lacking(header: Header, below: Sequence[Sequence[str]], source: Source) -> None:
    """One error for all the columns that it lacks, with the setting to paste. `below` has its first rows."""
    lacking = header.lacking(source)
    guesses = _guesses(lacking, header, below, source)
    columns = source.options.columns | {name: guesses.get(name, "Your header") for name in lacking}
    titles = " or ".join(repr(source.options.columns.get(name, name)) for name in lacking)
    found = some([repr(cell[:40]) for cell in header.cells if cell], 12)
    fix = f"Check this mapping, and paste it under {source.table}: columns = {toml(columns)}"
    if unknown := [name for name in lacking if name not in guesses]:
        fix = f'If every row has one {unknown[0]}, set constants = {{{unknown[0]} = "..."}} instead. {fix}'
    source.error(f"there is no column {titles} among {found}.", fix, header.row)


def likely_header(rows: Sequence[tuple[int, Sequence[str]]]) -> tuple[int, Sequence[str]] | None:
    """The first of the fullest rows, if it has only words."""
    number, cells = max(rows, key=lambda row: sum(map(bool, row[1])))
    filled = [cell for cell in cells if cell]
    is_words = len(filled) > 1 and not any(DATE.fullmatch(cell) or NUMBER.fullmatch(cell) for cell in filled)
    return (number, cells) if is_words else None


def _guesses(lacking: list[str], header: Header, below: Sequence[Sequence[str]], source: Source) -> dict[str, str]:
    """The likeliest pairs first. A name with no likeness is taken only if no other column's cells could be it."""
    columns, others = source.spec.columns, header.others()
    cells = {at: [row[at] for row in below[:SAMPLE_ROWS] if at < len(row) and row[at]] for at in others}
    scores = {
        (name, at): _likeness(title, name)
        for name in lacking
        for at, title in others.items()
        if _could_be(cells[at], columns[name], name)
    }
    guesses = {}
    while scores:
        alone = [(name, at) for name, at in scores if sum(other == name or to == at for other, to in scores) == 1]
        name, at = max(scores, key=scores.__getitem__)
        if scores[name, at] < LEAST_LIKENESS:
            if not alone:
                break
            name, at = alone[0]
        guesses[name] = others[at]
        scores = {pair: score for pair, score in scores.items() if pair[0] != name and pair[1] != at}
    return guesses


def _likeness(title: str, name: str) -> float:
    """Mostly, the share of the name's words for which the title has a kindred word."""
    words = set(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title.replace("/", "")).casefold()))
    kindred = [
        {word, *(each for kin in map(str.split, KINDRED) if word in kin for each in kin)} for word in name.split("_")
    ]
    spelling = SequenceMatcher(None, header_key(title)[:80], header_key(name)).ratio()
    return sum(bool(words & kin) for kin in kindred) / len(kindred) + (spelling if spelling > 0.7 else spelling / 4)


def _could_be(cells: list[str], column: Column, name: str) -> bool:
    def mostly(pattern: re.Pattern[str] | str) -> bool:
        return 2 * sum(bool(re.fullmatch(pattern, cell)) for cell in cells) >= len(cells)

    if column.kind in ("date", "valuation"):
        return mostly(DATE) or mostly(r"[345]\d{4}")
    if name.endswith("_year"):
        return mostly(r"\D*(19|20)\d\d(\D.*|[01]\d)?")
    if column.dtype.is_numeric():
        return mostly(NUMBER)
    return not cells or not (mostly(r"\d{4}-\d\d-\d\d.*") or mostly(r"-?\d+\.\d+"))
