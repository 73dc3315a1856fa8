"""The time and memory of a whole process."""

import subprocess
import sys
import time

import psutil


def command(name: str, *arguments: object) -> tuple[float, int]:
    return python(f"import qgb_launcher; qgb_launcher.{name}()", *arguments)


def python(program: str, *arguments: object) -> tuple[float, int]:
    """Run a program in a new interpreter, and return its seconds and its peak resident bytes."""
    line = [sys.executable, "-c", program, *map(str, arguments)]
    start, peak = time.perf_counter(), 0
    with psutil.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.02)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, line)
    return time.perf_counter() - start, peak
