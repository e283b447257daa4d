"""Files that nothing reads, and settings for reading that fit no file."""

import re
from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches

from ifrs17_pipeline.intake.files import OTHER_DATA, READABLE, SNAPSHOT, TABLE_LOG, InputFile
from ifrs17_pipeline.intake.source import Findings
from ifrs17_pipeline.intake.text.header import UNITS_OF
from ifrs17_pipeline.problems import Problem, nearest
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.schemas.base import Input
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.settings.base import SETTINGS_FILE
from ifrs17_pipeline.settings.inputs import FileSettings, matches

BY_COLUMN = ("columns", "units", "constants", "codes", "reverse_sign", "scale")
HAS_A_LOG = "is a table with a log, such as Delta or Iceberg, whose files include rows that were replaced."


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
    found, inputs = Findings(check_snapshots(files, settings)), catalog.inputs()
    for folder in sorted({file.within_inputs.partition("/")[0] for file in files if TABLE_LOG.search(file.name)}):
        found.errors.append(Problem(f"inputs/{folder} {HAS_A_LOG}", "Export its current rows instead.", SETTINGS_FILE))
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


def misfits(options: FileSettings, spec: Input) -> list[Problem]:
    """What a file's settings, taken together, ask that its input cannot do."""
    amounts = [name for name, column in spec.columns.items() if column.kind == "amount"]
    flows = bool(amounts and spec.dated_by and not spec.key and spec.columns[spec.dated_by].kind == "date")
    faults = {
        "year_to_date is for transactions, such as actuals or expenses": options.year_to_date and not flows,
        "omits_nil has no effect without year_to_date": options.omits_nil and not options.year_to_date,
        "credits is for transactions with one amount, such as actuals": options.credits and (not flows or amounts[1:]),
        "reverse_sign_where has no effect without reverse_sign": options.reverse_sign_where
        and not options.reverse_sign,
    }
    return [
        Problem(f"inputs.{spec.name}: {text}.", "Remove it.", SETTINGS_FILE) for text, found in faults.items() if found
    ]


def check_snapshots(files: Sequence[InputFile], settings: Settings) -> list[Problem]:
    """Each source must have a snapshot, and each snapshot a source: otherwise rows would be missing or count twice."""
    held = {found[0] for file in files if (found := SNAPSHOT.match(file.within_inputs))}
    wanted = {source.folder(name): name for name, source in settings.sources.items()}
    absent = [
        f"sources.{name} has not been fetched as it is now written." for key, name in wanted.items() if key not in held
    ]
    spare = [
        f"fetched/{folder} is the snapshot of a source that is no longer here."
        for folder in sorted(held - wanted.keys())
    ]
    return [Problem(text, "Run `ifrs17 fetch`, or the close.", SETTINGS_FILE) for text in absent or spare]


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
    for setting, keys in ((setting, getattr(section, setting)) for setting in BY_COLUMN):
        for key in keys if specs else ():
            if key not in known:
                yield Problem(f"inputs.{name}.{setting}: {key!r} is not a column.", nearest(key, known), SETTINGS_FILE)
    amounts = {key for key, column in columns if column.kind == "amount"}
    for key in (known - amounts) & {*section.reverse_sign, *section.scale}:
        fix = "Only an amount takes a sign or a scale. For a rate or a share, set units."
        yield Problem(f"inputs.{name}: {key} is not an amount.", fix, SETTINGS_FILE)
    for key, unit in section.units.items():
        allowed = {each for other, column in columns if other == key for each in UNITS_OF.get(column.kind, ())}
        if key in known and unit not in allowed:
            fix = nearest(unit, allowed) if allowed else "It takes no unit."
            yield Problem(f"inputs.{name}.units: {key} cannot be in {unit}.", fix, SETTINGS_FILE)
