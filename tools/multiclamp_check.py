#!/usr/bin/env python3
"""Runs the Windows build under Wine, against a stand-in MultiClamp Commander and a simulated board.

usage: multiclamp_check.py HHRIG HHRIG.EXE COMMANDER.EXE

HHRIG is the Linux build, which simulates the board. .ci/checks/multiclamp.sh builds all three and makes a Wine prefix.
"""

import csv
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

if len(sys.argv) != 4:
    sys.exit(__doc__)
HHRIG, WINDOWS, COMMANDER = (str(Path(name).resolve()) for name in sys.argv[1:])
SERIAL, OTHER_SERIAL = "836613", "836620"

CELL = """
membrane = { model = "passive", resistance = "500 Mohm", capacitance = "33 pF", series_resistance = "10 Mohm" }
amplifier = { kind = "patch", bandwidth = "100 kHz" }
[hardware]
"""

# The bench has the scales of the stand-in's channel 2. The rig file gives none, so a wrong reading fails the scale check.
BENCH = """
command = { channel = "ao0", scale = "100 mV/V" }
current = { channel = "ai0", scale = "2.5 V/nA" }
voltage = { channel = "ai1", scale = "50 mV/V" }
"""
RIG = """
amplifier = "multiclamp-700b"
commander = { channel = 2 }
command = { channel = "ao0" }
current = { channel = "ai0" }
voltage = { channel = "ai1" }
"""
STEP = """
holding = "-70 mV"
sample_rate = "2 kHz"
epoch = [{ level = "-51 mV", duration = "50 ms" }]
"""
HOLDING_VOLTS, STEP_VOLTS = -0.7, -0.51

# Only so that a hang ends the check. Nothing is timed.
PATIENCE = 180

Process = subprocess.Popen[str]


@contextmanager
def started(*command: str) -> Iterator[Process]:
    """A program with its input and output on pipes, which does not outlive the block."""
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, cwd=folder) as process:
        try:
            yield process
        finally:
            process.kill()


def next_line(process: Process) -> str:
    assert process.stdout is not None
    return str(process.stdout.readline().strip())


def type_line(process: Process, line: str) -> None:
    assert process.stdin is not None
    print(line, file=process.stdin, flush=True)


@contextmanager
def commander(serial: str = SERIAL) -> Iterator[Process]:
    with started("wine", COMMANDER, serial) as process:
        assert next_line(process) == "ready"
        yield process
        process.communicate(timeout=PATIENCE)


def command_levels() -> list[float]:
    lines = (folder / "board.log").read_text().split("\n")[:-1]
    return [round(float(line.split(",")[2]), 2) for line in lines if ",ao0," in line]


def command_level() -> float:
    return [0, *command_levels()][-1]


def run(*flags: str, during: Callable[[], object] | None = None) -> tuple[int, str]:
    """The exit status, and the fault or refusal. With `during`, that is called after the first of many steps."""
    command = ["wine", WINDOWS, "run", "step.toml", "--rig", "rig.toml", "--device", device, "--force", "--json", *flags]
    earlier = command_levels().count(STEP_VOLTS)
    with started(*command, *(["--set", "sweeps=200", "--set", "interval=60 min"] if during else [])) as process:
        while during and command_levels().count(STEP_VOLTS) == earlier and process.poll() is None:
            time.sleep(0.05)
        if during and process.poll() is None:
            during()
        result = json.loads(process.communicate(timeout=PATIENCE)[0])
        return process.returncode, result.get("fault") or " ".join(error["message"] for error in result.get("errors", []))


def expect(name: str, outcome: tuple[int, str], status: int, words: str, volts: float) -> None:
    print(f"{name}: exit {outcome[0]}, command at {command_level()} V. {outcome[1]}", flush=True)
    assert outcome[0] == status and words in outcome[1] and command_level() == volts


def check_recording() -> None:
    with (folder / "step.csv").open(newline="") as file:
        last = list(csv.DictReader(file))[-1]
    current = next(float(text) * {"pA": 1, "nA": 1e3}[name[-2:]] for name, text in last.items() if name.startswith("current"))

    # Ohm's law, from the leak's reversal at 0 mV, to within two steps of the converters.
    assert abs(current - -51e-3 / 510e6 * 1e12) < 0.3, current
    sidecar = json.loads((folder / "step.csv.run.json").read_text())
    filters = {channel["name"]: channel.get("filter_hz") for channel in sidecar["channels"]}
    dials = {dial["name"]: dial["value"] for dial in sidecar["dials"]}
    assert (filters["current"], filters["voltage"]) == (4e3, 10e3), filters
    assert (dials["primary output gain"], dials["secondary output gain"]) == (5, 2), dials
    assert (dials["whole-cell capacitance"], dials["series resistance"]) == (33e-12, 9.5e6), dials
    assert "00836613 channel 2" in str(sidecar["details"]) and "Commander 2.2.2.2" in str(sidecar["details"])


def check() -> None:
    expect("No Commander", run(), 2, "no MultiClamp Commander answers", 0)
    with commander() as amplifier:
        with commander(OTHER_SERIAL):
            expect("Two amplifiers", run(), 2, 'Add serial = "00836613" or "00836620"', 0)
            expect("One chosen", run("--set", f"hardware.commander.serial={SERIAL}"), 0, "", HOLDING_VOLTS)
        check_recording()
        assert [next_line(amplifier), next_line(amplifier)] == ["open 2", "close 2"]
        expect("Gain", run(during=lambda: type_line(amplifier, "gain 10")), 1, "gain of the MultiClamp's primary", HOLDING_VOLTS)
        expect("Wrong mode", run("--set", "hardware.commander.channel=1"), 2, "is in current clamp", 0)
        type_line(amplifier, "gain 5")
        expect("I = 0", run(during=lambda: type_line(amplifier, "mode 2")), 1, "switched to I = 0", 0)
    with started("wine", COMMANDER, SERIAL) as amplifier:
        assert next_line(amplifier) == "ready"
        expect("Closed", run(during=lambda: amplifier.communicate(timeout=PATIENCE)), 1, "stopped answering", HOLDING_VOLTS)


with tempfile.TemporaryDirectory() as scratch:
    folder = Path(scratch)
    for name, text in {"bench.toml": CELL + BENCH, "rig.toml": CELL + RIG, "step.toml": STEP}.items():
        (folder / name).write_text(text)
    # In lock step the board waits for the host, so a busy machine cannot trip its watchdog.
    with started(HHRIG, "board", "--rig", "bench.toml", "--port", "0", "--lock-step", "--log", "board.log") as board:
        device = next(word for word in next_line(board).split() if word.startswith("tcp:")).rstrip(".")
        check()
