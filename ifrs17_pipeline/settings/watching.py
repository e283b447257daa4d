"""Records which settings a calculation reads, so that a change to any other leaves its result standing.

A key is `section.name`, or a whole section. `policy.name` stands for that choice in the defaults and in every
portfolio, and `portfolios` for their names. A dated question, such as `curves_at`, is recorded with its arguments.
Whatever takes a section in whole, as comparing or dumping it does, is recorded as reading all of it.
"""

import hashlib
import json
from collections.abc import Iterable
from datetime import date
from functools import cache, cached_property, partial
from typing import Any, TypeVar

from pydantic_core import to_jsonable_python

from ifrs17_pipeline.settings.base import Section
from ifrs17_pipeline.settings.book import Policy, Settings

Watched = TypeVar("Watched", bound=Section)

EVERYTHING = "*"
POLICY = "policy"
DATED = ("curves_at", "scales_at", "forecast_at")
"""The methods whose answer for a date leaves out what takes effect later."""
STATE = ("__dict__", "__pydantic_fields_set__", "__pydantic_extra__", "__pydantic_private__")


def watched(section: Watched, used: set[str], name: str = EVERYTHING) -> Watched:
    """The same settings, which add each key that is read from them, or from a copy of them, to `used`."""
    view: Watched = _recast(section, _watching(_own_class(section)))
    object.__setattr__(view, "_watch", (used, name))
    return view


class SettingHashes:
    """The hashes of some settings' values, by key."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._values: dict[str, bytes] = {}

    def of(self, keys: Iterable[str]) -> str:
        digest = hashlib.sha256()
        for key in keys:
            if key not in self._values:
                text = json.dumps([key, self._value(key)], sort_keys=True)
                self._values[key] = hashlib.sha256(text.encode()).digest()
            digest.update(self._values[key])
        return digest.hexdigest()

    def of_all(self, day: date) -> str:
        """Of whatever a calculation for that date could read."""
        return self.of([EVERYTHING, *(f"{method} {day}" for method in DATED if hasattr(Settings, method))])

    @cached_property
    def _dumped(self) -> dict[str, Any]:
        return self._settings.model_dump(mode="json")

    @cached_property
    def _written(self) -> dict[str, Any]:
        return self._settings.model_dump(mode="json", exclude_unset=True)

    def _value(self, key: str) -> object:
        method, *arguments = key.split(" ")
        if method in DATED:
            answer = getattr(self._settings, method)(date.fromisoformat(arguments[0]), *arguments[1:])
            return to_jsonable_python(answer)
        section, _, name = key.partition(".")
        if key == EVERYTHING:
            return self._dumped, self._written
        if key == "portfolios":
            return sorted(self._dumped[key])
        if key == POLICY:
            return [(self._dumped[each], self._written.get(each)) for each in ("defaults", "portfolios")]
        if section == POLICY:
            default = self._dumped["defaults"].get(name)
            own = {each: policy.get(name) for each, policy in self._dumped["portfolios"].items()}
            return default, {each: value for each, value in own.items() if value != default}
        values = self._dumped.get(section, {})
        return values.get(name) if name else (values, self._written.get(section))


def _own_class(section: Section) -> Any:
    return getattr(type(section), "_unwatched", type(section))


def _recast(section: Section, kind: Any) -> Any:
    """Sections are frozen, so the two can share their values."""
    other = object.__new__(kind)
    for name in STATE:
        object.__setattr__(other, name, object.__getattribute__(section, name))
    return other


def _plain(view: Section) -> Any:
    return _recast(view, _own_class(view))


@cache
def _watching(kind: type[Section]) -> type[Section]:
    fields = frozenset(kind.model_fields)

    def read(view: Any, attribute: str) -> Any:
        value = object.__getattribute__(view, attribute)
        if attribute in fields:
            return _field(value, attribute, *object.__getattribute__(view, "_watch"))
        if attribute in DATED:
            return partial(_asked, view, attribute)
        if attribute in STATE[:2] or attribute in object.__getattribute__(view, "__dict__"):
            _whole(view)
        return value

    members = {
        "__slots__": ("_watch",),
        "__module__": kind.__module__,
        "__getattribute__": read,
        "__eq__": lambda view, other: isinstance(other, Section) and _whole(view) == _whole(other),
        "__hash__": lambda view: hash(_whole(view)),
        "__copy__": lambda view: watched(_plain(view).__copy__(), *view._watch),
        "model_copy": lambda view, **options: watched(_plain(view).model_copy(**options), *view._watch),
        "model_dump": lambda view, **options: _whole(view).model_dump(**options),
        "policy_column": _policy_column,
        "policy": lambda view, portfolio: watched(_plain(view).policy(portfolio), view._watch[0], POLICY),
        "_unwatched": kind,
    }
    # Pydantic's own way of making a class would declare every field again.
    return type.__new__(type(kind), kind.__name__, (kind,), members)


def _field(value: Any, attribute: str, used: set[str], section: str) -> Any:
    if section == EVERYTHING and isinstance(value, Section):
        return watched(value, used, POLICY if isinstance(value, Policy) else attribute)
    used.add(attribute if section == EVERYTHING else f"{section}.{attribute}")
    if section == EVERYTHING and attribute == "portfolios":
        return {name: watched(policy, used, POLICY) for name, policy in value.items()}
    return value


def _whole(section: Any) -> Any:
    if _own_class(section) is not type(section):
        used, name = object.__getattribute__(section, "_watch")
        used.add(name)
    return _plain(section)


def _asked(view: Any, method: str, day: date, *names: str) -> Any:
    view._watch[0].add(" ".join([method, str(day), *filter(None, names)]))
    return getattr(_plain(view), method)(day, *names)


def _policy_column(view: Any, key: str) -> Any:
    """A portfolio that only repeats the default is no different here from one that is not listed."""
    view._watch[0].add(f"{POLICY}.{key}")
    return _plain(view).policy_column(key)
