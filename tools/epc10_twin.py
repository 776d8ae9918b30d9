#!/usr/bin/env python3
"""Fits a twin of a real HEKA EPC-10 to nine recordings with `hhrig fit`, and predicts the others.

Usage: tools/epc10_twin.py FOLDER [HHRIG] [--keep DIR]

FOLDER is experiments/data of github.com/CardiacModelling/voltage-clamp-notebooks at commit 03bd25b: Michael Clerx's recordings
of an EPC-10 with its MC10 model cell. They have no licence, so they are read where they are, and no sample of them belongs in
this repository. The fit starts from the figures on the parts and switches. The exit status is 1 if a target is missed.
"""

import argparse
import array
import json
import math
import subprocess
import sys
import tempfile
import time
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

FITTED = ["410-001", "410-002", "410-003", "412-006", "413-006", "414-005", "414-006", "414-007", "414-008"]
SHARP_STIMULUS = "409-003"
OSCILLATING = "414-004"
MAX_PICOAMPERES = {"414-000": 30, "414-001": 55, "414-003": 160}
MAX_TIMES_NOISE = 1.5

# E-415 has other settings than its files state, and E-417 has no cell.
SERIES = ["408", "409", "410", "411", "412", "413", "414"]

# The step from 100 to -30 mV comes at 200 ms. Each table holds 195 to 204 ms, and the last 6 ms of that are compared.
SAMPLES, FIRST, STEP, END = 120_000, 39_000, 40_000, 40_800
SPANS = ["--window", "3ms:9ms", "--baseline", "0ms:5ms"]

START = """
temperature = "22 degC"
membrane = { model = "passive", resistance = "500 Mohm", capacitance = "22 pF", series_resistance = "5.1 Mohm" }
current_electrode = { capacitance = "6 pF" }
noise = { thermal = true, amplifier_voltage = "20 nV/sqrt(Hz)" }

[amplifier]
kind = "patch"
bandwidth = "100 kHz"
stimulus_lag = "10 us"
command_delay = "5 us"
prediction_lag = "1 us"
current_resistor = "500 Mohm"
input_capacitance = "9 pF"
input_bandwidth = "52.2 kHz"
"""

SHARED = [
    "membrane.resistance", "membrane.capacitance", "membrane.series_resistance", "current_electrode.capacitance",
    "amplifier.bandwidth", "amplifier.command_delay", "amplifier.prediction_lag",
]
FILTER_KEYS = ["amplifier.loop_filter", "amplifier.loop_filter_q", "amplifier.output_lag"]
LAG_KEY = "amplifier.compensation_lag"
STIMULUS_KEYS = ["amplifier.stimulus_lag", "amplifier.command_delay"]

# The values of FILTER_KEYS to start from, by the setting of filter 1.
FILTERS = {
    "Bessel 10 kHz": ["20 kHz", "0.8", "15 us"],
    "Bessel 30 kHz": ["50 kHz", "0.6", "off"],
    "HQ 30 kHz": ["30 kHz", "2", "off"],
}


@dataclass
class Recording:
    name: str
    table: Path
    dials: dict[str, str]

    @property
    def speed(self) -> str | None:
        """The compensation's speed in microseconds, if it is on."""
        on = self.dials["r_series_compensation_enabled"] == "true"
        return f"{float(self.dials['r_series_compensation_tau_us']):g}" if on else None


@dataclass
class Switches:
    """What each setting of the amplifier's switches does, as far as it is known."""

    filters: dict[str, list[str]] = field(default_factory=lambda: {name: list(values) for name, values in FILTERS.items()})
    lags: dict[str, str] = field(default_factory=dict)
    sharp_stimulus: list[str] = field(default_factory=lambda: ["1 us", "7 us"])


def unpack(archive: Path, folder: Path) -> Recording:
    with zipfile.ZipFile(archive) as zipped:
        values = array.array("f", zipped.read("data.bin"))
        metadata = json.loads(zipped.read("data.bin-metadata.json"))
    if sys.byteorder == "big":
        values.byteswap()
    table = folder / f"{archive.name[:9]}.csv"
    rows = (f"{(k - FIRST) * 0.005:.3f},{100 if k < STEP else -30},{values[SAMPLES + k]:.3f}\n" for k in range(FIRST, END))
    table.write_text("time_ms,command_mV,current_pA\n" + "".join(rows))
    return Recording(archive.name[2:9], table, {key.removeprefix("myokit:"): str(value) for key, value in metadata.items()})


def settings(recording: Recording, switches: Switches) -> list[str]:
    """The rig's keys that follow from a recording's dials. One percentage sets both correction and prediction."""
    dials, speed = recording.dials, recording.speed
    share = f"{dials['r_series_compensation_percent']} %" if speed else "0 %"
    keys = {
        "amplifier.fast_capacitance": f"{dials['c_fast_amp1_pF']} pF",
        "amplifier.lagged_capacitance": f"{dials['c_fast_amp2_pF']} pF",
        "amplifier.lagged_capacitance_time": f"{dials['c_fast_tau2_us']} us",
        "amplifier.slow_capacitance": f"{dials['c_slow_pF']} pF",
        "amplifier.series_resistance_setting": f"{dials['r_series_MOhm']} Mohm",
        "amplifier.series_compensation": share,
        "amplifier.series_prediction": share,
        LAG_KEY: switches.lags.get(speed, f"{speed} us") if speed else "0 us",
        **dict(zip(FILTER_KEYS, switches.filters[dials["filter1"]])),
        "recorder.filter": "off" if dials["filter2"] == "Bypass" else dials["filter2"].split(", ")[1].removesuffix(" f2-only"),
    }
    if "(off)" in dials["stimulus_filter"]:
        keys |= dict(zip(STIMULUS_KEYS, switches.sharp_stimulus))
    return [f"{key}={value}" for key, value in keys.items()]


def hhrig(program: str, *arguments: str | Path) -> Any:
    done = subprocess.run([program, *map(str, arguments), "--json", "--force"], capture_output=True, text=True, check=False)
    if done.returncode != 0:
        sys.exit(f"hhrig {arguments[0]} ended with {done.returncode}:\n{done.stderr}")
    return json.loads(done.stdout)


def flags(values: list[str], prefix: str = "") -> list[str]:
    return [word for value in values for word in ("--set", prefix + value)]


def fit(program: str, recordings: list[Recording], rig: Path, out: Path, free: list[str], switches: Switches) -> Any:
    """Fits the recordings together, and keeps what each switch's setting was found to do."""
    own = [word for n, each in enumerate(recordings, 1) for word in flags(settings(each, switches), f"{n}@")]
    began = time.monotonic()
    result = hhrig(program, "fit", *(each.table for each in recordings), "--rig", rig, "--out", out,
                   "--figure", out.with_suffix(".png"), *SPANS, *own, "--free", *free)
    print(f"Fitted {len(result['keys'])} values to {len(recordings)} in {time.monotonic() - began:.1f} s:")
    for key in result["keys"]:
        first, where = recordings[key["recordings"][0] - 1], ""
        if key["key"] in FILTER_KEYS:
            where = first.dials["filter1"]
            switches.filters[where][FILTER_KEYS.index(key["key"])] = key["text"]
        elif key["key"] == LAG_KEY and first.speed:
            where, switches.lags[first.speed] = f"{first.speed} us", key["text"]
        elif first.name == SHARP_STIMULUS:
            where, switches.sharp_stimulus[STIMULUS_KEYS.index(key["key"])] = "2 us", key["text"]
        error = f"{100 * key['standard_error'] / key['value']:.2g} %" if key["standard_error"] is not None else "unbounded"
        print(f"  {key['key']:32}{where:16}{key['text']:>14}  ± {error}")
    return result


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("hhrig", nargs="?", default="hhrig")
    parser.add_argument("--keep", type=Path, help="a folder for the tables, figures and fitted rig")
    arguments = parser.parse_args()
    archives = sorted(path for series in SERIES for path in arguments.folder.glob(f"E-{series}-*.zip"))
    if missing := [name for name in [*FITTED, *MAX_PICOAMPERES, OSCILLATING] if not any(name in path.name for path in archives)]:
        parser.error(f"{arguments.folder} lacks E-{missing[0]}-FilterTest.zip.")
    with tempfile.TemporaryDirectory() as temporary:
        folder = arguments.keep or Path(temporary)
        folder.mkdir(parents=True, exist_ok=True)
        misses = run(arguments.hhrig, {each.name: each for each in (unpack(path, folder) for path in archives)}, folder)
    print("\n".join(f"MISSED: {miss}" for miss in misses) or "Every target is met.")
    return 1 if misses else 0


def run(program: str, recordings: dict[str, Recording], folder: Path) -> list[str]:
    start, twin = folder / "start.toml", folder / "twin.toml"
    start.write_text(START)
    switches = Switches()
    joint = fit(program, [recordings[name] for name in FITTED], start, twin, [*SHARED, *FILTER_KEYS, LAG_KEY], switches)
    excess = joint["residual_over_noise"]
    print(f"The joint fit's residual is {excess:.2f} times the noise.\n")
    misses = [f"the joint fit is {excess:.2f} times the noise"] if excess > MAX_TIMES_NOISE else []
    if SHARP_STIMULUS in recordings:
        fit(program, [recordings[SHARP_STIMULUS]], twin, folder / "sharp.toml", STIMULUS_KEYS, switches)

    # A recording at 200 kHz cannot fix the shape of the 100 kHz filter, so it is taken as the 30 kHz one, scaled.
    frequency, quality, _ = switches.filters["Bessel 30 kHz"]
    switches.filters["Bessel 100 kHz"] = [f"{float(frequency.removesuffix(' kHz')) * 100 / 30} kHz", quality, "off"]

    print(f"\n{'':9}{'':11}{'Residual':>10}{'Noise':>10}{'Modelled':>10}{'Margin':>10}   (pA rms; dB)")
    for name, recording in recordings.items():
        keys = flags(settings(recording, switches))
        loop = hhrig(program, "amp", "--rig", twin, *keys)
        margin = "-" if loop["gain_margin_db"] is None else f"{loop['gain_margin_db']:.1f}"
        if not loop["stable"]:
            pole = max(loop["poles_per_s"], key=lambda each: each["real"])
            kilohertz = abs(pole["imaginary"]) / (2e3 * math.pi)
            print(f"E-{name}  unstable, at {kilohertz:.1f} kHz{margin:>30}")
            if name != OSCILLATING or not 30 <= kilohertz <= 35:
                misses.append(f"E-{name} is called unstable at {kilohertz:.1f} kHz")
            continue
        if name == OSCILLATING:
            misses.append(f"E-{name} is called stable")
        current = hhrig(program, "compare", recording.table, "--rig", twin, "--channel", "current", *SPANS, *keys,
                        "--out", recording.table.with_suffix(".png"))["channels"][0]
        residual, noise = 1e12 * current["residual_rms"], 1e12 * current["noise_rms"]
        modelled = 1e12 * loop["current_noise_a"]
        use = "fitted" if name in [*FITTED, SHARP_STIMULUS] else "predicted"
        print(f"E-{name}  {use:9}{residual:10.1f}{noise:10.1f}{modelled:10.1f}{margin:>10}")
        if residual > MAX_PICOAMPERES.get(name, math.inf):
            misses.append(f"E-{name} is predicted to {residual:.0f} pA, and the target is {MAX_PICOAMPERES[name]}")
    return misses


if __name__ == "__main__":
    sys.exit(main())
