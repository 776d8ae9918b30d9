"""The errors in a fast sodium current recorded through a patch amplifier, from the equations alone.

The cell and the amplifier are those of docs/examples/nav-cell.toml. The argument is a JSON object of what differs, as in
{"rs": 8, "compensation": 0}. Units here are mV, ms, pA, nS, pF and GΩ; the printed JSON is in the units of `hhrig check`.
"""

import json
import sys
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import signal
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, curve_fit

Array = NDArray[np.float64]

G_NA, E_NA, G_SEAL, C, HOLDING, LEAK_HOLDING = 300.0, 70.5, 1.0, 15.0, -100.0, -120.0
COMPENSATION_LAG, PERIOD, PULSES = 0.010, 0.020, 4
TIMES = PERIOD * np.arange(500)


@dataclass(frozen=True)
class Setup:
    rs: float = 4  # MΩ
    compensation: float = 0.8  # and prediction
    bandwidth: float = 200  # kHz; 0 for no limit
    filter: float = 10  # kHz; 0 for none
    subtracts: bool = True
    availability: bool = False  # 50 ms at each level, and then a test pulse to -10 mV


def rates(v: float) -> tuple[Array, Array]:
    """The opening and the closing rates of m and h."""
    return (np.array([8.743 * np.exp(v / 13.78), 1.187e-5 * np.exp(-v / 9.328)]),
            np.array([0.1276 * np.exp(-v / 23.25), 2.723 * np.exp(v / 14.91)]))


def steady(v: float) -> Array:
    alpha, beta = rates(v)
    return alpha / (alpha + beta)


def sodium(v: float, gates: Array) -> Array:
    return np.asarray(G_NA * gates[0] ** 3 * gates[1] * (v - E_NA))


def steps(setup: Setup, level: float) -> list[tuple[float, float]]:
    """Each level and its duration. The last is the one measured."""
    return [(level, 50), (-10, 10)] if setup.availability else [(level, 10)]


def true_current(setup: Setup, level: float) -> Array:
    """In closed form. A perfect subtraction leaves the seal's current as it was at the holding potential."""
    gates = steady(HOLDING)
    for v, duration in steps(setup, level):
        course = steady(v)[:, None] + (gates - steady(v))[:, None] * np.exp(-np.outer(sum(rates(v)), [*TIMES, duration]))
        gates = course[:, -1]
    return sodium(v, course[:, :-1]) + G_SEAL * (HOLDING if setup.subtracts else v)


def play(setup: Setup, holding: float, commands: list[tuple[float, float]]) -> tuple[Array, float]:
    """The recorded current in the last step, and that at the holding level."""
    rs, share = setup.rs * 1e-3, setup.compensation
    lag = 1 / (2 * np.pi * setup.bandwidth) if setup.bandwidth else 0
    a, b, c, d = signal.tf2ss(*signal.bessel(4, 1, analog=True, norm="mag"))
    omega = 2 * np.pi * setup.filter

    def circuit(y: Array, command: float) -> tuple[Array, float]:
        v, _, _, copy, pipette, cancelled, lagged = y[:7]
        charging = (command - copy) / ((1 - share) * rs)
        wanted = command + share * rs * (lagged + charging)
        current = ((pipette if lag else wanted) - v) / rs
        monitor = current - (cancelled if lag else charging)
        alpha, beta = rates(v)
        slopes = [(current - sodium(v, y[1:3]) - G_SEAL * v) / C, *(alpha * (1 - y[1:3]) - beta * y[1:3]), charging / C,
                  (wanted - pipette) / lag if lag else 0, (charging - cancelled) / lag if lag else 0,
                  (monitor - lagged) / COMPENSATION_LAG, *(omega * (a @ y[7:] + b[:, 0] * monitor))]
        return np.array(slopes), float(c[0] @ y[7:] + d[0, 0] * monitor) if omega else monitor

    v = brentq(lambda v: holding - v - (1 - share) * rs * (sodium(v, steady(v)) + G_SEAL * v), holding - 5, holding + 5)
    rest = float(sodium(v, steady(v)) + G_SEAL * v)
    y = np.array([v, *steady(v), holding, v + rs * rest, 0, rest, *np.linalg.solve(a, -b[:, 0] * rest)])
    for command, duration in commands:
        solved = solve_ivp(lambda _, y, command=command: circuit(y, command)[0], (0, duration), y, "LSODA",
                           [*TIMES, duration], rtol=1e-8, atol=1e-8)
        y = solved.y[:, -1]
    return np.array([circuit(each, command)[1] for each in solved.y.T[:-1]]), rest


def recorded_current(setup: Setup, level: float) -> Array:
    current, _ = play(setup, HOLDING, steps(setup, level))
    if not setup.subtracts:
        return current
    small = [(LEAK_HOLDING - (v - HOLDING) / PULSES, duration) for v, duration in steps(setup, level)]
    leak, baseline = play(setup, LEAK_HOLDING, small)
    return current + PULSES * (leak - baseline)


def boltzmann(v: Array, half: float, slope: float, span: float, floor: float = 0) -> Array:
    return np.asarray(floor + span / (1 + np.exp((half - v) / slope)))


def decay(t: Array, tau: float, size: float, offset: float) -> Array:
    return np.asarray(offset + size * np.exp(-t / tau))


def measured(setup: Setup, levels: Array, traces: Array, sweep: int) -> tuple[float, float, float, float]:
    """The time to peak and the time constant in one sweep, and the curve's midpoint and slope factor."""
    peaks, at = traces.min(axis=1), int(traces[sweep].argmin())
    tail = traces[sweep][at:]
    tau = curve_fit(decay, TIMES[:len(tail)], tail, [0.5, tail[0], 0], xtol=1e-12, ftol=1e-12)[0][0]
    curve, start = (peaks, [-70, -6, peaks.min(), 0]) if setup.availability else (peaks / (levels - E_NA), [-30, 6, 100])
    half, slope = curve_fit(boltzmann, levels, curve, start, xtol=1e-12, ftol=1e-12)[0][:2]
    return TIMES[at], tau, half, abs(slope)


def errors(setup: Setup) -> dict[str, object]:
    levels = np.arange(-110.0, -25, 10) if setup.availability else np.arange(-80.0, 15, 5)
    truth = np.array([true_current(setup, level) for level in levels])
    recorded = np.array([recorded_current(setup, level) for level in levels])
    sweep = int(truth.min(axis=1).argmin())
    was, now = measured(setup, levels, truth, sweep), measured(setup, levels, recorded, sweep)
    return {
        "peak_percent": 100 * (recorded.min() / truth.min() - 1),
        "worst_peak_percent": 100 * max(recorded.min(axis=1) - truth.min(axis=1), key=abs) / truth.min(),
        "time_to_peak_shift_s": 1e-3 * (now[0] - was[0]),
        "time_constant_percent": 100 * (now[1] / was[1] - 1),
        "midpoint_shift_v": 1e-3 * (now[2] - was[2]),
        "slope_shift_v": 1e-3 * (now[3] - was[3]),
        "true_peaks_a": list(1e-12 * truth.min(axis=1)),
        "recorded_peaks_a": list(1e-12 * recorded.min(axis=1)),
    }


if __name__ == "__main__":
    asked = json.loads(sys.argv[1])
    has_parts = asked.pop("parts", False)
    whole = Setup(**asked)
    unfiltered = errors(replace(whole, bandwidth=0, filter=0)) if has_parts else None
    print(json.dumps({**errors(whole), "unfiltered": unfiltered}))
