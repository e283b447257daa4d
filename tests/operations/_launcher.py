"""Runs `ifrs17` commands as real processes, forked after the imports so that each is cheap.

It reads one JSON request a line. A command's progress is counted in the files that it writes, renames and connects to
within the book; at the step asked for, it is sent a signal before that step happens.
"""

import gc
import json
import os
import pkgutil
import sys
from importlib import import_module
from pathlib import Path


def child(request):
    from ifrs17_pipeline.cli import main

    folder, steps = Path(request["folder"]), []

    def watch(event, details):
        writes = event == "open" and isinstance(details[2], int) and details[2] & (os.O_WRONLY | os.O_RDWR)
        if (writes or event in ("os.rename", "sqlite3.connect")) and "warehouse" in str(details[0]):
            steps.append(f"{event} {Path(str(details[event == 'os.rename'])).name}")
            if request["at"] in (len(steps), steps[-1]):
                request["at"] = None
                os.kill(os.getpid(), request["signal"])

    for number, name in ((1, "out"), (2, "err")):
        os.dup2(os.open(folder / name, os.O_WRONLY | os.O_CREAT), number)
    os.environ.update(request["environment"])
    sys.argv = ["ifrs17", *request["arguments"]]
    sys.addaudithook(watch)
    try:
        main()
    except SystemExit as stop:
        sys.stdout.flush()
        (folder / "steps").write_text(json.dumps(steps))
        os._exit(stop.code or 0)
    os._exit(99)


def serve():
    for package in ("cli", "schedules", "assets", "resources", "engine", "warehouse"):
        for module in pkgutil.iter_modules(import_module(f"ifrs17_pipeline.{package}").__path__):
            import_module(f"ifrs17_pipeline.{package}.{module.name}")
    for name in (
        "pandera.polars",
        "ifrs17_pipeline.assets._dagster.catalog",
        "dagster._core.storage.schedules.sqlite",
        "dagster._core.storage.runs.sqlite",
        "ifrs17_pipeline.schemas._validation",
    ):
        import_module(name)
    import_module("ifrs17_pipeline.warehouse.database.loading").empty_database().result()
    gc.freeze()
    for line in sys.stdin:
        request = json.loads(line)
        if "wait" in request:
            status = os.waitpid(request["wait"], os.WUNTRACED)[1]
            answer = None if os.WIFSTOPPED(status) else os.waitstatus_to_exitcode(status)
        elif not (answer := os.fork()):
            child(request)
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    serve()
