"""Describes every setting, for the file that `ifrs17 init` writes and for the docs."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from ifrs17_pipeline.settings.book import Policy, Portfolio, Settings
from ifrs17_pipeline.settings.curves import CurveChange, CurveParameters
from ifrs17_pipeline.settings.parsing import sections_in

# Tables that may set the keys of another again. Those keys are listed once.
REPEATS: dict[type[BaseModel], type[BaseModel]] = {Portfolio: Policy, CurveChange: CurveParameters}


@dataclass(frozen=True)
class Key:
    name: str
    description: str
    default: str | None
    required: bool


@dataclass(frozen=True)
class Heading:
    """A table of the settings file, such as `[curves.NAME]`, with its keys."""

    title: str
    description: str
    keys: list[Key]


def headings(
    section: type[BaseModel] = Settings, path: str = "", title: str = "", about: str = ""
) -> Iterator[Heading]:
    inherited = REPEATS[section].model_fields if section in REPEATS else {}
    fields = {name: field for name, field in section.model_fields.items() if name not in inherited}
    nested = {name: next(sections_in(field.annotation), None) for name, field in fields.items()}
    if title:
        yield Heading(title, about, [_key(name, field) for name, field in fields.items() if not nested[name]])
    for name, field in fields.items():
        if inner := nested[name]:
            shape = get_origin(field.annotation)
            inner_path = f"{path}{name}{'.NAME' if shape is dict else ''}"
            inner_title = f"[[{inner_path}]]" if shape in (list, tuple) else f"[{inner_path}]"
            yield from headings(inner, f"{inner_path}.", inner_title, _one_line(field.description))


def commented_settings(chosen: dict[str, dict[str, Any]]) -> str:
    """A settings file that sets the chosen keys and shows every other one, with its default, as a comment."""
    lines = ["# Lines that start with # show a default. Remove the # to change one."]
    for heading in headings():
        values = chosen.get(heading.title.strip("[]"), {})
        # A fixed table may be empty, so its heading is live and a key needs only its own # removed.
        live = "NAME" not in heading.title and heading.title.count("[") == 1 and "." not in heading.title
        lines += ["", *_comment(heading.description), heading.title if live else f"# {heading.title}"]
        for key in heading.keys:
            line = f"{key.name} = {toml(values[key.name])}" if key.name in values else None
            lines += [*_comment(key.description), line or f"# {key.name} = {key.default or '...'}"]
    return "\n".join(lines) + "\n"


def plain_settings(chosen: dict[str, dict[str, Any]], shown: dict[str, tuple[str, ...]]) -> str:
    """A few keys of a few tables, each with its chosen value or its default."""
    defaults = {heading.title: {key.name: key.default for key in heading.keys} for heading in headings()}
    lines = []
    for table, keys in shown.items():
        values = defaults[f"[{table}]"] | {key: toml(value) for key, value in chosen[table].items()}
        lines += [f"[{table}]", *(f"{key} = {values[key]}" for key in keys), ""]
    return "\n".join(lines)


def toml(value: Any) -> str:
    """A value as TOML writes it."""
    # Imported here: most commands write no settings.
    import tomlkit

    if isinstance(value, dict):
        return (
            "{" + ", ".join(f"{tomlkit.key(str(key)).as_string()} = {toml(item)}" for key, item in value.items()) + "}"
        )
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml, value))}]"
    return str(tomlkit.item(value).as_string())


def _key(name: str, field: FieldInfo) -> Key:
    choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
    description = _one_line(field.description) + (f" One of: {', '.join(map(str, choices))}." if choices else "")
    default = None if field.is_required() else field.get_default(call_default_factory=True)
    return Key(name, description, None if default is None else toml(default), field.is_required())


def _one_line(text: str | None) -> str:
    return " ".join((text or "").split())


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 110, initial_indent="## ", subsequent_indent="## ")
