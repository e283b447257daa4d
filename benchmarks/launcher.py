"""Runs a command, then prints its seconds and peak memory in bytes as a last line.

A child's peak memory counts from its parent's, so this small process stands between the benchmarks and the command.
"""

import resource
import subprocess
import sys
import time

if __name__ == "__main__":
    started = time.perf_counter()
    status = subprocess.call(sys.argv[1:])
    seconds, peak = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    print(f"\n{seconds} {peak * (1 if sys.platform == 'darwin' else 1024)}")
    sys.exit(status)
