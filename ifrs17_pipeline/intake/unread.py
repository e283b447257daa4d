"""Files that nothing reads, and settings for reading that fit no file."""

import re
from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches

from ifrs17_pipeline.intake.files import OTHER_DATA, READABLE, InputFile
from ifrs17_pipeline.intake.source import Findings
from ifrs17_pipeline.intake.text.header import UNITS_OF
from ifrs17_pipeline.problems import Problem, nearest
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.schemas.base import Input
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.settings.base import SETTINGS_FILE
from ifrs17_pipeline.settings.inputs import FileSettings, matches


def check_unread(files: Sequence[InputFile], absent: Mapping[str, Findings]) -> list[Problem]:
    """Returns warnings. Data that seems meant for an input with no other file is an error of that input instead."""
    warnings: list[Problem] = []
    for folder in dict.fromkeys(_place(file) for file in files):
        first, *others = (file for file in files if _place(file) == folder)
        is_data = any(READABLE.search(file.name) or OTHER_DATA.search(file.name) for file in [first, *others])
        meant = _meant(first) if is_data else None
        move = f"If it is {meant}, put it directly in inputs/{meant}/. Otherwise move" if meant else "Move"
        fix = f'{move} it out of inputs/, or set ignore = true under [inputs."{folder}"].'
        message = f"nothing reads this file{f', or {len(others)} more in its folder' * bool(others)}."
        (absent[meant].errors if meant and meant in absent else warnings).append(Problem(message, fix, first.name))
    return warnings


def check_file_settings(files: Sequence[InputFile], settings: Settings) -> Findings:
    found, inputs = Findings(), catalog.inputs()
    for name, section in settings.inputs.items():
        fitting = [file for file in files if matches(file.within_inputs, name)]
        if name in inputs or fitting:
            names = {name, *(file.input_name for file in fitting)}
            found.errors += _misfits(name, section, [spec for spec in inputs.values() if spec.name in names])
        elif re.fullmatch(r"\w+", name) and not section.ignore:
            found.errors.append(Problem(f"inputs.{name} is not an input.", nearest(name, inputs), SETTINGS_FILE))
        elif not section.ignore:
            fix = "Give a path within inputs/, such as claims/2024.csv."
            found.warnings.append(Problem(f'inputs."{name}" fits no file.', fix, SETTINGS_FILE))
    return found


def _place(file: InputFile) -> str:
    """The file, or the folder that holds it if no input reads from there."""
    folder = file.within_inputs.rpartition("/")[0]
    return folder if folder and folder.casefold() not in catalog.inputs() else file.within_inputs


def _meant(file: InputFile) -> str | None:
    stem = re.sub(r"[\W_]+", "_", file.within_inputs.casefold().partition("/")[0].partition(".")[0])
    within = [name for name in catalog.inputs() if re.search(rf"(^|[_\d]){name}([_\d]|$)", stem)]
    close = get_close_matches(stem, catalog.inputs(), n=1, cutoff=0.85)
    return max([*close, *within], key=len, default=None)


def _misfits(name: str, section: FileSettings, specs: list[Input]) -> Iterator[Problem]:
    columns = [(key, column) for spec in specs for key, column in spec.columns.items()]
    known = {key for key, _ in columns}
    for setting, keys in (("columns", section.columns), ("units", section.units)):
        for key in keys if specs else ():
            if key not in known:
                yield Problem(f"inputs.{name}.{setting}: {key!r} is not a column.", nearest(key, known), SETTINGS_FILE)
    for key, unit in section.units.items():
        allowed = {each for other, column in columns if other == key for each in UNITS_OF.get(column.kind, ())}
        if key in known and unit not in allowed:
            fix = nearest(unit, allowed) if allowed else "It takes no unit."
            yield Problem(f"inputs.{name}.units: {key} cannot be in {unit}.", fix, SETTINGS_FILE)
