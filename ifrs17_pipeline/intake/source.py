"""The file or sheet that is being read, and what has been found in it."""

from dataclasses import dataclass, field
from functools import cached_property
from urllib.parse import unquote

from ifrs17_pipeline.intake.text.sheet import header_key
from ifrs17_pipeline.problems import Problem
from ifrs17_pipeline.schemas.base import Input
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.settings.inputs import FileSettings

NO_PARTITION = "__HIVE_DEFAULT_PARTITION__"


@dataclass
class Findings:
    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    notes: list[Problem] = field(default_factory=list)
    """What was left out as not being data, such as a row of totals."""

    def extend(self, other: "Findings") -> None:
        self.errors += other.errors
        self.warnings += other.warnings
        self.notes += other.notes


@dataclass(frozen=True)
class Source:
    name: str
    """Its path within the book, with the sheet in brackets if the workbook has several."""
    spec: Input
    settings: Settings
    options: FileSettings
    findings: Findings = field(default_factory=Findings)

    @property
    def table(self) -> str:
        """Where in the settings file to say how it is read."""
        return f"[inputs.{self.spec.name}]"

    @cached_property
    def partitions(self) -> dict[str, str | None]:
        """What the folders above it say of its rows, as in `year=2024/`."""
        pairs = (folder.partition("=") for folder in self.name.split("/")[:-1] if "=" in folder)
        return {unquote(key): None if value == NO_PARTITION else unquote(value) for key, _, value in pairs}

    @cached_property
    def given(self) -> dict[str, str | None]:
        """The values of the input's columns that the file itself need not have."""
        folders = {header_key(key): value for key, value in self.partitions.items()}
        keys = {name: header_key(self.options.columns.get(name, name)) for name in self.spec.columns if folders}
        constants = {name: value for name, value in self.options.constants.items() if name in self.spec.columns}
        return constants | {name: folders[key] for name, key in keys.items() if key in folders}

    def error(self, message: str, fix: str, row: int | None = None, column: str | None = None) -> None:
        self.findings.errors.append(Problem(message, fix, self.name, row or None, column))

    def warn(self, message: str, fix: str, row: int | None = None, column: str | None = None) -> None:
        self.findings.warnings.append(Problem(message, fix, self.name, row or None, column))

    def note(self, message: str) -> None:
        self.findings.notes.append(Problem(message, "", self.name))
