#!/usr/bin/env python3
"""Plays sequences of eight hours and of five minutes, unpaced, and reports the peak memory of each.

usage: long_sequence.py HHRIG

It needs about 2 GB free in the temporary folder. Times are processor time, so that other work matters less.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

SHORT_SECONDS, LONG_SECONDS = 300, 8 * 3600
MOST_GROWTH = 1.25
PROTOCOL = """
sample_rate = "20 kHz"
interval = "10 s"
epoch = [{ level = "-65 mV", duration = "5 ms" }, { level = "0 mV", duration = "45 ms" }]
"""
TEST = '[membrane_test]\nstop = "access changed by 50 %"\n'


def few_runs(seconds: int) -> str:
    """Two runs, each with a sweep every 10 s for half of the time, and a drug in the second."""
    run = f'[[run]]\nprotocol = "p.toml"\nset = {{ sweeps = {seconds // 20}'
    return f'{run} }}\n{run}, bath.ttx = "3 nM" }}\n'


def many_runs(seconds: int) -> str:
    """A run of two sweeps every 20 s."""
    return f'[[run]]\nprotocol = "p.toml"\nwait = "9.95 s"\nset = {{ sweeps = 2 }}\nrepeat = {seconds // 20}\n'


CASES = [
    ("2 runs, to CSV", few_runs, "", "day.csv"),
    ("a run every 20 s, to CSV", many_runs, "", "day.csv"),
    ("the same, with the membrane test", many_runs, TEST, "day.csv"),
    ("2 runs with the membrane test, to one NWB", few_runs, TEST, "day.nwb"),
    ("a run every 20 s with the membrane test, to one NWB", many_runs, TEST, "day.nwb"),
]


def measure(hhrig: str, sequence: str, output: str) -> tuple[float, float]:
    """The processor seconds and the peak resident megabytes."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "p.toml").write_text(PROTOCOL)
        (folder / "day.toml").write_text(sequence)
        command = [hhrig, "run", "day.toml", "--rig", "whole-cell", "--out", output]
        process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"This sequence failed:\n{sequence}")
        return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def main() -> int:
    hhrig, within = str(Path(sys.argv[1]).resolve()), True
    for title, runs, test, output in CASES:
        (_, short), (seconds, long) = (measure(hhrig, test + runs(span), output) for span in (SHORT_SECONDS, LONG_SECONDS))
        within &= long < MOST_GROWTH * short
        print(f"{title:52} 5 min: {short:4.0f} MB; 8 h: {long:4.0f} MB, in {seconds:4.0f} s", flush=True)
    return 0 if within else 1


if __name__ == "__main__":
    sys.exit(main())
