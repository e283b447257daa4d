"""Connections to a user's database. Its address comes from the environment, and no message repeats its secrets."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

import sqlalchemy as sa
from sqlalchemy.exc import ArgumentError, DBAPIError, NoSuchModuleError, SQLAlchemyError

from ifrs17_pipeline.problems import CloseError, InputError, Problem

EXAMPLE = "postgresql://user:password@host/database or sqlite:///path/to/file.db"
CONNECT_SECONDS = 20


def address_in(variable: str) -> sa.URL:
    """A wrong name is not repeated, since it may be the address itself."""
    if not variable.isidentifier():
        raise InputError(Problem("A database is given by the name of the environment variable that holds its address."))
    if not (text := os.environ.get(variable)):
        raise InputError(
            Problem(f"The environment variable {variable} is not set.", f"Set it to an address like {EXAMPLE}.")
        )
    try:
        url = sa.make_url(text)
    except (ArgumentError, ValueError):
        raise InputError(
            Problem(f"{variable} does not hold a database's address.", f"Write it like {EXAMPLE}.")
        ) from None
    return url.set(drivername="postgresql+psycopg") if url.drivername in ("postgres", "postgresql") else url


def transaction(variable: str, outcome: str) -> AbstractContextManager[sa.Connection]:
    return connected(address_in(variable), f"The database in {variable}", outcome)


@contextmanager
def connected(url: sa.URL, called: str, outcome: str = "") -> Iterator[sa.Connection]:
    """One transaction, which commits only if the block ends well. `outcome` tells the user what a failure has left."""
    patient = url.get_backend_name() == "postgresql" and "connect_timeout" not in url.query
    try:
        options = {"connect_timeout": CONNECT_SECONDS} if patient else {}
        engine = sa.create_engine(url, poolclass=sa.NullPool, hide_parameters=True, connect_args=options)
    except (ImportError, NoSuchModuleError):
        fix = "For PostgreSQL, install ifrs17-pipeline with the extra `sources`."
        raise InputError(Problem(f"No driver for {url.get_backend_name()} is installed.", fix)) from None
    try:
        with engine.begin() as connection:
            if engine.name == "sqlite":
                # Its driver would otherwise commit each CREATE and DROP at once.
                connection.exec_driver_sql("BEGIN")
            yield connection
    except (SQLAlchemyError, engine.dialect.loaded_dbapi.Error) as error:
        reason = " ".join(str(error.orig if isinstance(error, DBAPIError) else error).split())
        raise CloseError(f"{called} failed: {_without_secrets(reason, url)[:400]} {outcome}") from None


def _without_secrets(text: str, url: sa.URL) -> str:
    passed = (value for key, values in url.normalized_query.items() if "pass" in key.lower() for value in values)
    # A password with a bare @ spills into the host.
    spilt = url.host.rpartition("@")[0] if url.host else None
    for secret in filter(None, [url.password, spilt, *passed]):
        text = text.replace(secret, "***")
    return text
