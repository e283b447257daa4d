"""Settings key by key, so that one file's can be laid over another's."""

from collections.abc import Iterator, Mapping
from typing import Any, get_origin

from pydantic import BaseModel

from ifrs17_pipeline.problems import Problem, refuse
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.settings.base import Section
from ifrs17_pipeline.settings.parsing import sections_in, validated
from ifrs17_pipeline.settings.what_ifs import SECTION, WhatIf
from ifrs17_pipeline.valuation.scaling import IN_FORCE, Target

Key = tuple[str, ...]
Keys = dict[Key, Any]
"""Settings as they are written, each by its path. A value such as `spreads` is one key, and is replaced whole."""


class OwnTable(Section):
    what_if: WhatIf = WhatIf()


class WhatIfFile(OwnTable, Settings):
    """Every table that a what-if's settings file may have."""


def keys_of(written: Mapping[str, Any], section: type[BaseModel] = WhatIfFile, path: Key = ()) -> Keys:
    keys: Keys = {}
    for name, value in written.items():
        field = section.model_fields.get(name)
        inner = field and next(sections_in(field.annotation), None)
        if (*path, name) == (SECTION, "scale") and isinstance(value, dict):
            keys |= {(*path, name, target): factor for target, factor in value.items()}
        elif not field or not inner or not isinstance(value, dict):
            keys[(*path, name)] = value
        elif get_origin(field.annotation) is not dict:
            keys |= keys_of(value, inner, (*path, name))
        else:
            for each, table in value.items():
                place = (*path, name, each)
                keys |= keys_of(table, inner, place) if table and isinstance(table, dict) else {place: table}
    return keys


def settings_from(keys: Keys, file: str) -> tuple[Settings, WhatIf]:
    """The settings, under their shifts and scales. Problems name `file`."""
    written = _nested(keys)
    what_if = validated(OwnTable, {SECTION: written.pop(SECTION, {})}, file).what_if
    refuse(_unknown_targets(what_if, file))
    return validated(Settings, written, file).under(what_if), what_if


def _nested(keys: Keys) -> dict[str, Any]:
    """A table that is only named, such as `[portfolios.home]`, comes first, so that it hides no key within it."""
    written: dict[str, Any] = {}
    for (*tables, name), value in sorted(keys.items(), key=lambda item: (item[1] != {}, -len(item[0]))):
        table = written
        for each in tables:
            table = table.setdefault(each, {})
        table[name] = {} if value == {} else value
    return written


def _unknown_targets(what_if: WhatIf, file: str) -> Iterator[Problem]:
    for target in sorted(what_if.scale.keys() - IN_FORCE):
        try:
            Target.named(target)
        except ValueError as error:
            yield Problem(f"what_if.scale names {target!r}, but {error}", file=file)
