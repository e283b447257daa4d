"""Finds what the modules of a package declare, so that a new stage, table or command needs no central list."""

import pkgutil
from collections.abc import Iterator
from importlib import import_module
from types import ModuleType
from typing import TypeVar

T = TypeVar("T")


def declared(package: str, kind: type[T]) -> list[T]:
    """Every module-level instance of `kind` in the package's modules and those of its subpackages, each once."""
    members = (member for module in _modules(package) for member in vars(module).values())
    return list({id(member): member for member in members if isinstance(member, kind)}.values())


def _modules(package: str) -> Iterator[ModuleType]:
    for module in pkgutil.iter_modules(import_module(package).__path__, f"{package}."):
        if not module.name.rpartition(".")[2].startswith("_"):
            yield from _modules(module.name) if module.ispkg else [import_module(module.name)]
