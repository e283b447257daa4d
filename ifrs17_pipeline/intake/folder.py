"""A book's `inputs/` as a whole: every input, and what is wrong between them."""

from collections import defaultdict
from functools import cached_property
from pathlib import Path

from ifrs17_pipeline.intake.files import InputFile, list_files
from ifrs17_pipeline.intake.inputs import ReadFile, Reading, read_file, read_files
from ifrs17_pipeline.intake.names import check_names, check_references
from ifrs17_pipeline.intake.source import Findings
from ifrs17_pipeline.intake.unread import check_file_settings, check_unread
from ifrs17_pipeline.problems import refuse
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.schemas.base import Input
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.settings.base import SETTINGS_FILE


class Folder:
    def __init__(
        self, root: Path, settings: Settings, listed: list[InputFile] | None = None, read: ReadFile = read_file
    ) -> None:
        self.settings, self._read = settings, read
        self.listed = list_files(root) if listed is None else listed
        self._files: dict[str | None, list[InputFile]] = defaultdict(list)
        for file in self.listed:
            if not settings.file_settings(file.within_inputs, file.input_name).ignore:
                self._files[file.input_name].append(file)
        self._readings: dict[Input, Reading] = {}

    def files(self, spec: Input) -> list[InputFile]:
        return self._files.get(spec.name, [])

    def reading(self, spec: Input) -> Reading:
        """One input, checked on its own."""
        if spec not in self._readings:
            self._readings[spec] = read_files(
                self.files(spec), spec, self.settings, lambda name: self.reading(catalog.inputs()[name]), self._read
            )
        return self._readings[spec]

    @cached_property
    def findings(self) -> Findings:
        """All that is wrong. A problem between inputs also joins the reading of the input that it spoils."""
        readings = {spec: self.reading(spec) for spec in catalog.inputs().values()}
        unread = [file for name, files in self._files.items() if name not in catalog.inputs() for file in files]
        absent = {spec.name: reading.findings for spec, reading in readings.items() if not self.files(spec)}
        found = check_file_settings(self.listed, self.settings)
        check_references(readings)
        found.warnings += check_unread(unread, absent) + check_names(readings, self.settings)
        for reading in readings.values():
            found.extend(reading.findings)
        return found

    def sound(self, spec: Input) -> Reading:
        """An input that neither its own problems nor those of the rest of the folder spoil."""
        in_settings = [problem for problem in self.findings.errors if problem.file == SETTINGS_FILE]
        refuse([*in_settings, *self.reading(spec).findings.errors])
        return self.reading(spec)
