"""Times a command in a process of its own. POSIX only."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass

BENCHCTL = [sys.executable, "-m", "benchctl"]
PYMEASURE_IMPORT = [sys.executable, "-c", "import pymeasure.experiment"]


@dataclass(frozen=True)
class Cost:
    wall_s: float
    peak_mb: float


def cost_of(command, repeats=1):
    """The quickest of some runs, each in an empty folder."""
    return min((_once(command) for _ in range(repeats)), key=lambda cost: cost.wall_s)


def _once(command):
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as output:
        start_s = time.perf_counter()
        process = subprocess.Popen(
            command,
            cwd=folder,
            env=os.environ | {"BENCHCTL_HOME": folder},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
        )
        _, status, usage = os.wait4(process.pid, 0)
        wall_s, process.returncode = time.perf_counter() - start_s, status
        output.seek(0)
        assert status == 0, output.read().decode()
    return Cost(wall_s, usage.ru_maxrss / 1024)
