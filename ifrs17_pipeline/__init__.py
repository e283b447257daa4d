"""An open IFRS 17 close engine. The names in `__all__` are its whole public Python interface."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ifrs17_pipeline.api import Book, CloseError, InputError, build_curve, open_book, table_in

__all__ = ["Book", "CloseError", "InputError", "build_curve", "open_book", "table_in"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the command line starts without Polars.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from importlib import import_module

    return getattr(import_module("ifrs17_pipeline.api"), name)
