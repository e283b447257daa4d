"""Finds what the modules of a package declare, so that a new stage, table or command needs no central list."""

import pkgutil
from importlib import import_module
from typing import TypeVar

T = TypeVar("T")


def declared(package: str, kind: type[T]) -> list[T]:
    """Every module-level instance of `kind` in the package's modules, each once."""
    found: dict[int, T] = {}
    for module in pkgutil.iter_modules(import_module(package).__path__):
        if not module.name.startswith("_"):
            members = vars(import_module(f"{package}.{module.name}")).values()
            found |= {id(member): member for member in members if isinstance(member, kind)}
    return list(found.values())
