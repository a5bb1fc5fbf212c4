"""The gas's lag behind the shell, and the noise of the thermometer's readings."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

from instrlab.analysis.thermometry import lagging_weights, thermometer_noise
from simulators.apparatus.gas_thermometer.conduction import conduction_modes


def test_the_weights_give_what_a_lagging_body_does_behind_a_curving_drift():
    def shell(t):
        return np.exp(-t / 400) + np.sin(t / 500)

    gas = solve_ivp(lambda t, y: (shell(t) - y) / 100, (-3000, 0), [0.0], rtol=1e-9).y[0, -1]
    times = np.arange(-260, 150, 4.0)
    assert lagging_weights(times, 100, 100) @ shell(times) == approx(gas, abs=0.02)
    assert abs(gas - shell(0)) > 0.1
    assert lagging_weights(times, 0, 45) @ shell(times) == approx(shell(0), abs=1e-3)


@pytest.mark.parametrize("times", [[3.0], [-2.0, 2.0], [5.0, 9.0, 13.0]])
def test_too_few_readings_give_no_wild_extrapolation(times):
    weights = lagging_weights(np.array(times), 100, 100)
    assert weights.sum() == approx(1) and weights @ weights < 2


@pytest.mark.parametrize("flicker", [0.0, 0.2])
def test_the_noise_of_a_difference_between_pressures_is_foreseen_from_the_scatter_within_each(flicker):
    chance = np.random.default_rng(1)
    taken = (np.arange(6)[:, None] * 170 + np.arange(70)).ravel()
    times, setpoints = 4.0 * taken, np.repeat(np.arange(6), 70)
    weights = np.repeat([1, -1, 1, -1, 1, -1], 70) / 70
    ratios, stated = [], []
    for _ in range(25):
        # Flicker by shaping a spectrum, which the analysis does not do.
        spectrum = np.fft.rfft(chance.standard_normal(2048))
        spectrum[1:] *= np.sqrt(1 + flicker / (2 * np.fft.rfftfreq(2048)[1:]))
        noise = np.fft.irfft(spectrum)[taken]
        (found,) = thermometer_noise([(times, noise + 5 * np.sin(times / 600), setpoints)])
        stated.append(np.linalg.norm(found.parts(weights)))
        ratios.append(weights @ noise / stated[-1])
    assert 0.7 < np.sqrt(np.mean(np.square(ratios))) < 1.5
    white = np.linalg.norm(weights)
    assert np.median(stated) > 3 * white if flicker else np.median(stated) == approx(white, rel=0.05)


@pytest.mark.parametrize(("aspect", "lag"), [(0.0, 1 / 9), (2.0, 0.0752)])
def test_the_simulated_gas_lags_behind_a_steady_drift_as_the_heat_equation_says(aspect, lag):
    # The steady profile is (a² − r²)/6D in a sphere, averaged along r. A cylinder's mean, in a²/D, is
    # 1/8 − (8a/L) Σ tanh(jL/2a)/j⁵ over the zeros j of J0.
    modes = conduction_modes(aspect)
    assert sum(weight / decay for weight, decay in modes) == approx(lag, rel=0.005)
