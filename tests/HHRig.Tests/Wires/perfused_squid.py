"""Prints, as JSON, the potential in mV of the squid patch of `PerfusedSquidTests`, solved with SciPy.

One valve raises the potassium, a second holds a slow sodium blocker, and a light opens a leak that reverses at 0 mV. The bath is
two more differential equations here, where HHRig has it in closed form. Units are ms, mV, mM and mS/cm2.
"""

import json
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.special import exprel

Vector = NDArray[np.float64]

THERMAL = 1e3 * 8.314462618 * (273.15 + 6.3) / 96485.33212
DEAD, EXCHANGE = 3.0, 4.0


def rates(v: float) -> tuple[Vector, Vector]:
    """Of m, h and n."""
    u = v + 65
    alpha = [1 / exprel((25 - u) / 10), 0.07 * np.exp(-u / 20), 0.1 / exprel((10 - u) / 10)]
    beta = [4 * np.exp(-u / 18), 1 / (np.exp((30 - u) / 10) + 1), 0.125 * np.exp(-u / 80)]
    return np.array(alpha), np.array(beta)


def slopes(_: float, y: Vector, potassium_open: bool, drug_open: bool, light: float) -> list[float]:
    v, m, h, n, blocked, potassium_share, drug_share = y
    outside = 20 + (40 - 20) * potassium_share
    reversal = -77 + THERMAL * np.log(outside / 20)
    current = 120 * m**3 * h * (1 - blocked) * (v - 50) + 36 * n**4 * (v - reversal) + 0.3 * (v + 54.4) + 0.5 * light * v
    alpha, beta = rates(v)
    flow = max(1, potassium_open + drug_open)
    return [
        -current,
        *(alpha * (1 - y[1:4]) - beta * y[1:4]),
        50 * 0.004 * drug_share * (1 - blocked) - 0.05 * blocked,
        (potassium_open / flow - potassium_share) / EXCHANGE,
        (drug_open / flow - drug_share) / EXCHANGE,
    ]


def steady(v: float) -> Vector:
    alpha, beta = rates(v)
    return np.array([v, *(alpha / (alpha + beta)), 0, 0, 0])


def solve() -> list[float]:
    y = steady(brentq(lambda v: slopes(0, steady(v), False, False, 0)[0], -70, -60, xtol=1e-12))
    trace: list[float] = []
    for start, end in pairwise([0, 3, 5, 23, 43, 60, 63, 90]):
        inputs = (0 <= start - DEAD < 40, 20 <= start - DEAD < 60, 0.4 if 5 <= start < 60 else 0)
        times = np.linspace(start, end, 10 * (end - start) + 1)
        found = solve_ivp(slopes, (start, end), y, "DOP853", times, args=inputs, rtol=1e-11, atol=1e-12)
        trace += list(found.y[0, :-1])
        y = found.y[:, -1]
    return trace


if __name__ == "__main__":
    print(json.dumps(solve()))
