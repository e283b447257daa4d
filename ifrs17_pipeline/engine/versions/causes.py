"""Names what changed behind a close: the input files, the settings or the code."""

import json
import re
from collections.abc import Mapping, Set
from typing import Any

from ifrs17_pipeline.engine.engine import Engine
from ifrs17_pipeline.intake.files import input_name
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.warehouse.lineage import CloseVersion


def changed_since(version: CloseVersion, engine: Engine) -> list[str]:
    """The settings, and the files behind the rows that this version read, which are not what they were."""
    book, specs = engine.book, catalog.inputs()
    reads = {read for result in version.all_results for read in result.reads if read.kind in ("input", "given")}
    names = {read.name for read in reads if read.name in specs and engine.hash_now(read) != read.hash}
    # An input with no rows then was never read, since its stages did not run.
    ran = {result.stage for result in version.results}
    for stage in engine.stages:
        if (stage.name in ran) != engine.applies(stage, version.day):
            names |= {spec.name for spec in stage.needs if changed_files(spec.name, version.files, book.file_hashes)}
    settings = setting_changes(version.settings, book.settings_at(version.day))
    return named_causes(settings, names, version.files, book.file_hashes)


def setting_changes(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    changed = [
        f"{key} changed from {json.dumps(old[key])} to {json.dumps(new[key])}"
        for key in new
        if key in old and old[key] != new[key]
    ]
    # A portfolio inherits a default, so the default alone is the cause.
    inherited = {text.removeprefix("defaults.") for text in changed if text.startswith("defaults.")}
    own = [text for text in changed if not (text.startswith("portfolios.") and text.endswith(tuple(inherited)))]
    return own + _only_in(new, old, "added") + _only_in(old, new, "removed")


def named_causes(settings: list[str], inputs: Set[str], old: Mapping[str, str], new: Mapping[str, str]) -> list[str]:
    """The settings, and the inputs' changed files. With neither, a lock or a file's own settings changed its rows."""
    files = [text for name in sorted(inputs) for text in changed_files(name, old, new)]
    return settings + files or [f"the rows of inputs/{name} are read differently" for name in sorted(inputs)]


def changed_files(name: str, old: Mapping[str, str], new: Mapping[str, str]) -> list[str]:
    return [
        f"{file} {'was added' if file not in old else 'changed' if file in new else 'was removed'}"
        for file in sorted({*old, *new})
        if old.get(file) != new.get(file)
        and input_name(re.sub(r"^(what_ifs/[^/]+/)?(inputs|fetched)/", "", file)) == name
    ]


def _only_in(these: Mapping[str, Any], those: Mapping[str, Any], verb: str) -> list[str]:
    """The named tables, such as a portfolio or a curve, and the keys within them, that only one side has."""
    known = {key.rsplit(".", depth)[0] for key in those for depth in range(key.count(".") + 1)}
    heads = (
        next((head for depth in range(key.count("."), -1, -1) if (head := key.rsplit(".", depth)[0]) not in known), "")
        for key in these
    )
    return [f"{head} was {verb}" for head in dict.fromkeys(heads) if head]
