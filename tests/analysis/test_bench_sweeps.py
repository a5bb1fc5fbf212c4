"""Spikes, stuck readings and a hidden mode in the sweeps that procedures take."""

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lsim

from instrlab.analysis.resonance import fit_sweep, fit_trace, resonance_checks
from instrlab.analysis.resonance.plans import optimal_pass
from instrlab.analysis.settling import unsettled
from instrlab.core.table import Rows

F, G, NOISE = 3548.0, 0.8, 1e-4


def line(frequency, centre=F):
    return 2j * frequency * G / ((centre + 1j * G) ** 2 - frequency**2)


def noise(count):
    return np.random.default_rng(1).normal(0, NOISE, 2 * count).view(complex)


def sweep(hidden=0.0):
    """Readings so far apart that their noise is independent."""
    frequencies, counts = zip(*optimal_pass([(F, G)], 100, 2), strict=True)
    frequency = np.repeat(frequencies, counts)
    return Rows(
        {
            "visit": np.repeat(np.arange(len(counts)), counts),
            "frequency": frequency,
            "signal": line(frequency) + hidden * line(frequency, F + G / 2) + noise(len(frequency)),
            "waited": np.concatenate([5.0 + np.arange(count) for count in counts]),
            "time": np.arange(len(frequency), dtype=float),
            "time_constant": np.full(len(frequency), 0.1),
            "poles": np.full(len(frequency), 4),
        }
    )


def failed(checks):
    return {check.name: check.detail for check in checks if not check.passed}


@pytest.mark.parametrize("places", [[], [0], [20, 51]])
def test_spikes_are_left_out_of_a_sweep_and_named(places):
    rows = sweep()
    rows["signal"][places] += 25 * NOISE
    fitted = fit_sweep(rows)
    assert fitted.found.spikes == tuple(rows["frequency"][places]) and not failed(fitted.checks("a"))
    assert fitted.found.frequencies[0] == approx(F, abs=3 * fitted.found.covariance[0, 0] ** 0.5)
    assert fitted.found.fit.s == approx(NOISE, rel=0.3)
    assert ("spike" in fitted.checks("a")[1].detail) == bool(places)


def test_a_mode_of_one_per_cent_under_the_line_fails_a_check():
    assert failed(fit_sweep(sweep(hidden=0.01)).checks("a")).keys() == {"line shape a"}


def test_a_trace_loses_one_spike_but_not_many_and_shows_stuck_points():
    def fitted(spoil):
        frequency = F + G * np.linspace(-4, 4, 121)
        response = line(frequency) + noise(121)
        spoil(response)
        return fit_trace(Rows({"time": np.zeros(1), "frequency": frequency[None], "response": response[None]}), 1)

    one = fitted(lambda response: np.add.at(response, 60, 20 * NOISE))
    assert one.spikes == (F,) and not failed(resonance_checks(one))
    assert fitted(lambda response: np.add.at(response, [10, 30, 50, 70, 90], 30 * NOISE)).spikes == ()
    stuck = fitted(lambda response: response.put([1, 2, 3], response[0]))
    assert "4 readings in a row" in failed(resonance_checks(stuck))["residuals"]


@pytest.mark.parametrize("detuning", [0.0, 2.3])
def test_a_ring_down_off_resonance_is_what_a_simulated_filter_makes_of_it(detuning):
    times = np.linspace(0, 2, 4001)
    step = np.exp((-1 / 0.2 + 2j * np.pi * detuning) * times) - 1
    real, imaginary = (lsim(([1e4], np.poly([-10] * 4)), part, times)[1][-1] for part in (step.real, step.imag))
    assert unsettled(2.0, 0.1, 4, 0.2, detuning) == approx(abs(1 + real + 1j * imaginary), rel=1e-3)
