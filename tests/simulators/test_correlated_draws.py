import numpy as np
from pytest import approx

from simulators.world import World
from tests.support.benches import demo_setup


def test_values_that_share_a_matrix_are_drawn_with_its_covariance():
    matrix = [[9e-12, -2.7e-11], [-2.7e-11, 1e-10]]
    of = ["standards.thermometer.a", "standards.thermometer.b"]
    station = demo_setup("gas-thermometry", station={"covariances": [{"of": of, "unit": "", "matrix": matrix}]}).station
    stated = station.standards["thermometer"]
    worlds = [World(station, {}, seed, 0, 0.0) for seed in range(400)]
    draws = np.array([[world.draw(key, stated[key]) for world in worlds] for key in "ab"])
    assert np.cov(draws) == approx(np.array(matrix), rel=0.2, abs=0)
    assert np.corrcoef(draws)[0, 1] == approx(-0.9, abs=0.03)
