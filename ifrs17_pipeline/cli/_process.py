"""How the command's own process manages memory. A program that imports the package keeps its own settings."""

import atexit
import ctypes
import gc
import sys

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3


def tune_process() -> None:
    # Imports and Dagster make millions of lasting objects, which the collector would scan over and over, and at exit.
    gc.set_threshold(100_000, 20, 20)
    atexit.register(gc.freeze)
    # glibc would hand each batch's arrays back to the system, and have them zeroed again for the next.
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(M_MMAP_THRESHOLD, 2**25)
        mallopt(M_TRIM_THRESHOLD, 2**26)
