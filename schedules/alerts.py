"""Tells someone of a failure. The hooks are in the environment, so that a book from elsewhere can run nothing."""

import json
import os
import shlex
import subprocess
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

COMMAND_VARIABLE = "IFRS17_ALERT_COMMAND"
URL_VARIABLE = "IFRS17_ALERT_URL"
TIMEOUT_SECONDS = 20

Event = Literal["run_failed", "run_abandoned", "queue_blocked", "close_overdue"]


def send_alert(root: Path, event: Event, message: str) -> list[str]:
    """Gives each hook the alert as JSON. Returns what went wrong, which must not hide the failure itself."""
    book, at = str(root.absolute()), datetime.now(UTC).isoformat()
    alert = {"event": event, "book": book, "message": message, "at": at, "text": f"IFRS 17 close of {book}: {message}"}
    hooks = {COMMAND_VARIABLE: _run, URL_VARIABLE: _post}
    faults = {name: hook(os.environ[name], json.dumps(alert)) for name, hook in hooks.items() if os.environ.get(name)}
    return [f"The alert was not delivered by {name}: {fault}." for name, fault in faults.items() if fault]


def _run(command: str, body: str) -> str | None:
    try:
        arguments = shlex.split(command) if os.name == "posix" else command
        done = subprocess.run(arguments, input=body.encode(), capture_output=True, timeout=TIMEOUT_SECONDS)
    except (OSError, ValueError, IndexError, subprocess.TimeoutExpired) as error:
        return type(error).__name__
    return f"exit status {done.returncode}" if done.returncode else None


def _post(url: str, body: str) -> str | None:
    import requests

    headers = {"Content-Type": "application/json"}
    try:
        response = requests.post(url, body, headers=headers, timeout=TIMEOUT_SECONDS, allow_redirects=False)
    except requests.RequestException as error:
        # Its text would show the address, which is often a secret.
        return type(error).__name__
    return f"HTTP {response.status_code}" if response.status_code >= 300 else None
