"""The file or sheet that is being read, and what has been found in it."""

from dataclasses import dataclass, field

from ifrs17_pipeline.problems import Problem
from ifrs17_pipeline.schemas.base import Input
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.settings.inputs import FileSettings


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

    def error(self, message: str, fix: str, row: int | None = None, column: str | None = None) -> None:
        self.findings.errors.append(Problem(message, fix, self.name, row or None, column))

    def warn(self, message: str, fix: str, row: int | None = None, column: str | None = None) -> None:
        self.findings.warnings.append(Problem(message, fix, self.name, row or None, column))

    def note(self, message: str) -> None:
        self.findings.notes.append(Problem(message, "", self.name))
