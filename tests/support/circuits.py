"""Seeded sweeps of networks that are worked out from their circuits, with and without a resonator.

Resonators are lumped elements in a 1-ohm line, and their truth is the circuit's own complex natural frequency.
Ripple comes from the multiple reflections in a mismatched cable, and from paths that bypass the device.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize, signal


class Case(NamedTuple):
    kind: str
    frequency: np.ndarray
    response: np.ndarray
    truth: dict
    thru: float | None = None


def _between(chance, low, high):
    """A number whose logarithm is uniform."""
    return float(np.exp(chance.uniform(np.log(low), np.log(high))))


def _phase(chance):
    return np.exp(2j * np.pi * chance.random())


def _noise(chance, count):
    """Of unit standard deviation in each part."""
    return chance.standard_normal(2 * count).view(complex)


def _cable(chance, f, ripple):
    """A lossy cable of up to 10 turns across the sweep, and up to two mismatched lengths of 0.1 to 8 waves each."""
    across = (f - f[0]) / (f[-1] - f[0])
    turns = chance.choice([0, 1, 1, 1]) * _between(chance, 0.05, 10)
    path = _between(chance, 0.01, 10) * _phase(chance) * np.exp(-2j * np.pi * turns * across)
    path = path * np.exp(-chance.choice([0, 1]) * chance.uniform(0, 0.1) * across)
    for _ in range(chance.integers(0, 3)):
        trip = _phase(chance) * np.exp(-2j * np.pi * _between(chance, 0.1, 8) * across)
        path = path / (1 - _between(chance, 0.002, ripple) * trip)
    return path


def _network(kind, f0, q_internal, q_coupling, mismatch):
    """The response as a function of complex frequency, and the function that is zero at the natural frequency."""

    def tank(f):
        """The impedance of a series RLC, or the admittance of a parallel one, in units of its reactance at f0."""
        return 1 / q_internal + 1j * (f / f0 - f0 / f)

    if kind == "transmission":
        # A series RLC in the line, whose ABCD matrix is [[1, Z], [0, 1]].
        def loop(f):
            return 2 + 2 * q_coupling * tank(f)

        return (lambda f: 2 / loop(f)), loop
    if kind == "reflection":
        # A parallel RLC behind a coupling reactance.
        def loop(f):
            return (1 + 1j * mismatch * f / f0) * q_coupling * tank(f) + 1

        return (lambda f: 1 - 2 * q_coupling * tank(f) / loop(f)), loop

    # A series RLC across the line, behind a series reactance that tilts the circle.
    def loop(f):
        series, shunt = 1j * mismatch * f / f0, q_coupling * tank(f) / 2
        return (2 + series) * shunt + 1 + series

    return (lambda f: q_coupling * tank(f) / loop(f)), loop


def with_resonator(seed):
    """Any type and tilt, coupling 0.03 to 10, 3 to 30 widths in the sweep, and a diameter of 10 to 1000 noises."""
    chance = np.random.default_rng([1, seed])
    kind = str(chance.choice(["notch", "reflection", "transmission"]))
    f0, q_internal = _between(chance, 1e7, 2e10), _between(chance, 1e3, 1e6)
    q_coupling = q_internal / _between(chance, 0.03, 10)
    response, loop = _network(kind, f0, q_internal, q_coupling, chance.uniform(-1.5, 1.5))
    pole = f0 * optimize.newton(lambda x: loop(x * f0), 1 + 0.5j / q_internal, x1=1 + 1j / q_coupling, tol=1e-14)
    half_span = pole.imag * _between(chance, 3, 30)
    count = int(chance.choice([201, 401, 801, 1601]))
    f = pole.real + half_span * (np.linspace(-1, 1, count) + chance.uniform(-0.3, 0.3))
    path = _cable(chance, f, 0.1)
    gain = float(np.interp(pole.real, f, np.abs(path)))
    diameter = abs(
        response(pole.real) - (response(pole.real + 1e3 * pole.imag) + response(pole.real - 1e3 * pole.imag)) / 2
    )
    leak = 0.0
    if kind == "transmission":
        leak = chance.choice([0, 1]) * diameter * _between(chance, 0.01, 0.3) * _phase(chance)
    y = (response(f) + leak) * path + gain * diameter / _between(chance, 10, 1000) * _noise(chance, count)
    truth = {"f": pole.real, "Q": pole.real / (2 * pole.imag), "Q_internal": q_internal * pole.real / f0}
    truth["Q_coupling"] = 1 / (1 / truth["Q"] - 1 / truth["Q_internal"])
    return Case(kind, f, y.conj() if chance.random() < 0.2 else y, truth, gain if kind == "transmission" else None)


def _filter(chance, f):
    """A low-, high- or band-pass filter of order 3 to 9, whose corner lies in the sweep or near it."""
    order, span = int(chance.integers(3, 10)), f[-1] - f[0]
    design = str(chance.choice(["butter", "bessel", "cheby1"]))
    ripple = (_between(chance, 0.01, 1),) if design == "cheby1" else ()
    zeros, poles, gain = getattr(signal, design)(order, *ripple, 1, analog=True, output="zpk")
    corner = f[0] + span * chance.uniform(-0.3, 1.3)
    width, side = span * _between(chance, 0.5, 5), chance.choice([-1, 1])
    if span > 0.2 * f[0]:
        scaled = (f / abs(corner)) ** float(side)
    else:
        middle = corner - side * width
        scaled = (f / middle - middle / f) * middle / (2 * width)
    return signal.freqs_zpk(zeros, poles, gain, scaled)[1]


def without_resonator(seed):
    """A cable with ripple, bare or with echoes, a filter's skirt or drift; or noise alone. Noise is 1e-4 to 0.1."""
    chance = np.random.default_rng([0, seed])
    kind = str(chance.choice(["cable", "echoes", "echoes", "filter", "filter", "drift", "drift", "noise"]))
    count, start = int(chance.choice([101, 201, 401, 801, 1601])), _between(chance, 1e7, 2e10)
    across = np.linspace(0, 1, count)
    f = start * (1 + _between(chance, 1e-5, 2) * across)
    y = _cable(chance, f, 0.2)
    level = float(np.abs(y).mean())
    if kind == "echoes":
        for _ in range(chance.integers(1, 5)):
            waves = _between(chance, 0.2, 20)
            y = y + level * _between(chance, 0.003, 0.5) * _phase(chance) * np.exp(-2j * np.pi * waves * across)
    elif kind == "filter":
        y = y * _filter(chance, f)
    elif kind == "drift":
        walk = np.cumsum(_noise(chance, count)) / np.sqrt(count)
        warming = _phase(chance) * np.exp(-across / _between(chance, 0.1, 3))
        y = y * np.exp(
            _between(chance, 1e-3, 0.1) * walk + chance.choice([0, 1]) * _between(chance, 1e-3, 0.2) * warming
        )
    elif kind == "noise":
        y = 0 * y
    return Case(kind, f, y + level * _between(chance, 1e-4, 0.1) * _noise(chance, count), {})


def with_a_jump(seed):
    """The magnitude of a cable whose gain jumps by 1.5 to 30 times the noise, as at an analyser's change of band."""
    chance = np.random.default_rng([2, seed])
    across = np.linspace(0, 1, int(chance.choice([101, 201, 401])))
    f, noise = 1e9 * (1 + 0.002 * across), _between(chance, 3e-4, 0.01)
    jump = chance.choice([-1, 1]) * noise * _between(chance, 1.5, 30)
    y = _cable(chance, f, 0.05) * (1 + jump * (across > chance.uniform(0.1, 0.9)))
    return Case("jump", f, np.abs(y + np.abs(y).mean() * noise * _noise(chance, len(f))), {})
