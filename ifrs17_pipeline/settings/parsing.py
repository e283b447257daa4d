"""Turns the text of a settings file into settings, or into problems that name the key."""

import tomllib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ifrs17_pipeline.problems import InputError, Problem, nearest
from ifrs17_pipeline.settings.base import SETTINGS_FILE
from ifrs17_pipeline.settings.book import Settings

Validated = TypeVar("Validated", bound=BaseModel)


def parse_settings(text: str) -> Settings:
    return validated(Settings, as_written(text))


def as_written(text: str, file: str = SETTINGS_FILE) -> dict[str, Any]:
    try:
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except tomllib.TOMLDecodeError as error:
        fix = "Text needs straight quotes, and numbers need a decimal point and no % sign."
        raise InputError(Problem(f"{error}.", fix, file)) from None


def validated(model: type[Validated], raw: dict[str, Any], file: str = SETTINGS_FILE) -> Validated:
    try:
        return model.model_validate(raw)
    except ValidationError as invalid:
        errors = [error for error in invalid.errors() if not _repeats_a_default(error, raw)] or invalid.errors()
        raise InputError(replace(_problem(model, error, raw), file=file) for error in errors) from None


def sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    """The sections that a field's type mentions, however it wraps them."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from sections_in(argument)


def _repeats_a_default(error: ErrorDetails, raw: dict[str, Any]) -> bool:
    match error["loc"]:
        case ("portfolios", name, key, *_):
            return key not in raw["portfolios"][name] and key in raw.get("defaults", {})
    return False


def _problem(model: type[BaseModel], error: ErrorDetails, raw: dict[str, Any]) -> Problem:
    path = error["loc"] if error["type"] == "missing" else _written_path(error["loc"], raw)
    key = ".".join(map(str, path))
    match error["type"]:
        case "extra_forbidden":
            return Problem(f"{key} is not a setting.", nearest(str(path[-1]), _keys_beside(model, path)))
        case "missing":
            return Problem(f"{key} is required.", "Add it; `ifrs17 init` writes an example.")
        case "value_error":
            reason = str(error["ctx"]["error"]).rstrip(".")
            return Problem(f"{key + ': ' if key else ''}{reason}{'' if reason[-1] == '?' else '.'}")
    return Problem(f"{key} is {error['input']!r}.", f"{error['msg'].replace('Input', 'It', 1)}.")


def _written_path(location: tuple[int | str, ...], raw: Any) -> tuple[int | str, ...]:
    """The part of a location that is in the file: Pydantic adds the names of a union's types."""
    path: list[int | str] = []
    for part in location:
        if (isinstance(raw, dict) and part in raw) or (isinstance(raw, list) and isinstance(part, int)):
            path.append(part)
            raw = raw[part]  # type: ignore[index]
    return tuple(path)


def _keys_beside(section: type[BaseModel], path: tuple[int | str, ...]) -> list[str]:
    for part in path[:-1]:
        if field := section.model_fields.get(str(part)):
            section = next(sections_in(field.annotation), section)
    return [field.alias or name for name, field in section.model_fields.items()]
