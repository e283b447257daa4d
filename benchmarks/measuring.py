"""Whole-process time and peak memory, and the rows of the table of targets."""

import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

HEADER = "| Work | Measured | Beside | Result | Target | Met |\n|---|---|---|---|---|---|"
IFRS17 = Path(sys.executable).with_name("ifrs17")
# An installed program has its bytecode.
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}


@dataclass(frozen=True)
class Run:
    seconds: float
    gigabytes: float
    output: str
    errors: str

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.gigabytes:.2f} GB"


def python(*arguments: object, tries: int = 1, **variables: str) -> Run:
    """The quickest of some tries, each a new process."""
    return min((_launched(sys.executable, *arguments, **variables) for _ in range(tries)), key=lambda run: run.seconds)


def ifrs17(*arguments: object, tries: int = 1, **variables: str) -> Run:
    return python(IFRS17, *arguments, tries=tries, **variables)


def row(work: str, measured: object, beside: object, result: str, target: str, met: bool) -> str:
    return f"| {work} | {measured} | {beside} | {result} | {target} | {'yes' if met else 'no'} |"


def at_most(work: str, measured: object, beside: object, figure: float, limit: float, unit: str = "times") -> str:
    return row(work, measured, beside, f"{figure:.3g} {unit}", f"at most {limit:g} {unit}", figure <= limit)


def _launched(*command: object, **variables: str) -> Run:
    launcher = [sys.executable, Path(__file__).with_name("launcher.py")]
    done = subprocess.run([*launcher, *map(str, command)], capture_output=True, text=True, env=ENVIRONMENT | variables)
    if done.returncode:
        raise SystemExit(f"{' '.join(map(str, command))} failed:\n{done.stderr}")
    output, _, figures = done.stdout.rstrip().rpartition("\n")
    seconds, peak = map(float, figures.split())
    return Run(seconds, peak / 1e9, output.strip(), done.stderr)
