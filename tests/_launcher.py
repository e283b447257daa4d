"""Runs `ifrs17` commands as real processes, forked after the imports so that each is cheap.

It reads one JSON request a line. A command's progress is counted in the files that it writes, renames and connects to
within the book; at the step asked for, it is sent a signal before that step happens.
"""

import gc
import json
import os
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path

SLOW_TO_IMPORT = (
    "ifrs17_pipeline",
    "dagster",
    "pandera",
    "scipy",
    "sqlalchemy",
    "alembic",
    "rich",
    "upath",
    "xlsx",
    "jinja2",
)
IMPORTED = Path(sys.argv[1], "imported")
"""What the last command to end had imported. The launcher then imports it too, for those that follow."""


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
    os.chdir(request["cwd"])
    os.environ.update(request["environment"])
    sys.argv = ["ifrs17", *request["arguments"]]
    sys.addaudithook(watch)
    try:
        main()
    except SystemExit as stop:
        sys.stdout.flush()
        (folder / "steps").write_text(json.dumps(steps))
        IMPORTED.write_text(" ".join(sys.modules))
        os._exit(stop.code or 0)
    os._exit(99)


def import_like_the_last():
    for name in IMPORTED.read_text().split() if IMPORTED.exists() else []:
        if name.startswith(SLOW_TO_IMPORT) and name not in sys.modules:
            with suppress(ImportError):
                import_module(name)
    gc.freeze()


def serve():
    for name in ("cli", "schedules.in_process", "schemas._validation"):
        import_module(f"ifrs17_pipeline.{name}")
    import_module("ifrs17_pipeline.warehouse.database.loading").empty_database().result()
    gc.freeze()
    for line in sys.stdin:
        request = json.loads(line)
        if "wait" in request:
            status = os.waitpid(request["wait"], os.WUNTRACED)[1]
            answer = None if os.WIFSTOPPED(status) else os.waitstatus_to_exitcode(status)
            import_like_the_last()
        elif not (answer := os.fork()):
            child(request)
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    serve()
