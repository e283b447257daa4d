"""Runs lifelib's sample: writes its figures to a file, and prints the seconds of its calculation."""

import runpy
import sys
import time
from importlib import import_module
from pathlib import Path


def main(folder: str, out: str) -> None:
    sys.path.insert(0, folder)
    workspace = import_module("ifrs17.ImportScopeCalculation").IfrsWorkspace
    compute, seconds = workspace.compute, []

    def timed(*arguments: object) -> None:
        started = time.perf_counter()
        compute(*arguments)
        seconds.append(time.perf_counter() - started)

    workspace.compute = timed
    runpy.run_path(str(Path(folder, "template.py")))["ifrsvars"].to_csv(out, index=False)
    print(sum(seconds))


if __name__ == "__main__":
    main(*sys.argv[1:])
