"""Writes the reference pages from the settings and schemas, so that they cannot drift. Run it with `make docs`."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from ifrs17_pipeline.assets import stages
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.schemas.base import Column, Shape
from ifrs17_pipeline.schemas.postings import COMPONENTS
from ifrs17_pipeline.settings.reference import headings

FOLDER = Path(__file__).parent / "reference"


def pages() -> dict[str, str]:
    sections = {
        "settings": _settings(),
        "inputs": _inputs(),
        "tables": _tables(),
        "assets": _assets(),
        "ledger": _ledger(),
    }
    note = "<!-- Written by `make docs` from the source. -->"
    return {f"{name}.md": "\n\n".join([note, *parts]) + "\n" for name, parts in sections.items()}


def _settings() -> list[str]:
    parts = ["# Settings", "The keys of `ifrs17.toml`. An unknown key is an error. Rates and shares are fractions."]
    for heading in headings():
        rows = [(f"`{k.name}`", "required" if k.required else _code(k.default), k.description) for k in heading.keys]
        parts += [
            f"## `{heading.title}`",
            heading.description,
            *([_table(["Key", "Default", "Meaning"], rows)] * bool(rows)),
        ]
    return parts


def _inputs() -> list[str]:
    parts = ["# Inputs", "Each is `inputs/NAME.csv`, `.xlsx` or `.parquet`, or a folder `inputs/NAME/` of such files."]
    for _, spec in sorted(catalog.inputs().items()):
        rows = [
            (f"`{name}`", c.kind, "yes" if c.required else "", _meaning(c, True)) for name, c in spec.columns.items()
        ]
        parts += [f"## `{spec.name}`", _about(spec), _table(["Column", "Kind", "Required", "Meaning"], rows)]
    return parts


def _tables() -> list[str]:
    parts = ["# Tables", "The tables of `warehouse/ifrs17.duckdb`. Each also has `valuation_date`, the close."]
    offered: list[Shape] = [*(table for table in catalog.tables().values() if table.published), *catalog.views()]
    for shape in sorted(offered, key=lambda shape: shape.name):
        rows = [(f"`{name}`", column.sql_type, _meaning(column, False)) for name, column in shape.columns.items()]
        parts += [f"## `{shape.name}`", _about(shape), _table(["Column", "Type", "Meaning"], rows)]
    return parts


def _assets() -> list[str]:
    ordered = sorted(stages(), key=lambda stage: (stage.group, stage.name))
    assets = [(s.group, f"`{s.name}`", s.description, ", ".join(f"`{t.name}`" for t in s.writes)) for s in ordered]
    checks = [(f"`{s.name}`", f"`{c.name}`", c.severity, c.description) for s in ordered for c in s.checks[1:]]
    return [
        "# Assets and checks",
        _table(["Group", "Asset", "Does", "Tables"], assets),
        "## Checks",
        "Every asset has a blocking `schema` check. A failed `error` check stops the close; a `warning` does not.",
        _table(["Asset", "Check", "Severity", "Holds"], checks),
    ]


def _ledger() -> list[str]:
    steps = [(f"`{s.name}`", f"`{s.account}`", s.description, s.paragraph) for s in catalog.steps().values()]
    return [
        "# The ledger",
        "## Components",
        "Each is positive for a liability. Together they are the carrying amount.",
        _table(["Component", "Meaning"], [(f"`{name}`", text) for name, text in COMPONENTS.items()]),
        "## Steps",
        "The account is the other side of the entry. A group's `transfer` entries sum to nil.",
        _table(["Step", "Account", "Meaning", "Source"], steps),
    ]


def _about(shape: Shape) -> str:
    return shape.description + (f" Key: {', '.join(f'`{name}`' for name in shape.key)}." if shape.key else "")


def _meaning(column: Column, with_default: bool) -> str:
    choices = f" One of {', '.join(f'`{choice}`' for choice in column.choices)}." if column.choices else ""
    default = f" Default `{column.default}`." if with_default and column.default is not None else ""
    return column.description + choices + default


def _code(text: str | None) -> str:
    return f"`{text}`" if text else ""


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [
        header,
        ["---"] * len(header),
        *([" ".join(cell.replace("|", r"\|").split()) for cell in row] for row in rows),
    ]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for file_name, text in pages().items():
        (FOLDER / file_name).write_text(text, encoding="utf-8")
