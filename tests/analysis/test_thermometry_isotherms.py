"""The isotherm analysis on the simulated resonator's exact modes, with no instrument in between."""

import functools

import numpy as np
import pytest
from pytest import approx

from instrlab.analysis.thermometry.checks import check_isotherm
from instrlab.analysis.thermometry.gas import Sample
from instrlab.analysis.thermometry.isotherm import IsothermFit, Method
from instrlab.analysis.thermometry.observations import AcousticPoint, Conditions, Isotherm, MicrowavePoint
from instrlab.analysis.thermometry.report import add_isotherm
from instrlab.core.errors import AnalysisError
from instrlab.core.report import Report
from instrlab.core.rundata import RunData
from instrlab.core.uncertainty import type_b
from instrlab.engine.running.bench import simulate
from procedures.thermometry.standards import Resonator
from tests.support.benches import demo_setup

WATER, GALLIUM = 273.16, 302.9146
RADIAL, TRIPLETS = ["(0,2)", "(0,3)", "(0,4)", "(0,5)"], ["TM11", "TE11", "TM12"]
PRESSURES = (100e3, 140e3, 200e3, 300e3, 400e3, 500e3)
COPPER = 6e7


@functools.cache
def bench():
    """The stated values are the true ones, so what is left is the error of the model and of the gas's data."""
    exact = {"u": "0"}
    resonator = {
        "antennas": exact,
        "other_losses": exact,
        "shell_compliance": {"u": "0 1/Pa"},
        "breathing_frequency": {"u": "0 Hz"},
    }
    job = {
        "acoustic_modes": [{"name": name} for name in RADIAL],
        "molar_mass": {"value": "39.9478 g/mol", "u": "0 g/mol"},
        "impurities": [{"species": name, "fraction": {"value": "5 ppm", "u": "0"}} for name in ("Xe", "H2O", "H2")],
    }
    changes = {"standards": {"resonator": resonator}, "simulation": {"settings": {"mode_scatter": 0}}}
    setup = demo_setup("gas-thermometry", job, changes)
    return setup, simulate(setup.station, "station", setup.procedure.model_dump(mode="json")).world.apparatus


def isotherm(t90, *, name="water", conductivity=None, moved=lambda mode, pressure: 0.0):
    """Sweeps taken 20 mK above the isotherm. `moved` adds a share of a mode's frequency to f + ig."""
    apparatus, noise = bench()[1], np.random.default_rng(1)
    acoustic, microwave, actual, gas = [], [], t90 + 0.02, apparatus.gas
    for pressure in PRESSURES:
        fluid, index = gas.state(apparatus.thermodynamic(actual), pressure)
        conditions = Conditions(pressure, pressure, actual, 0.0)
        lines = apparatus.resonator.acoustic_modes(fluid, gas.molar_mass, actual, pressure)
        for mode, line in zip(RADIAL, lines, strict=True):
            line += line.real * (moved(mode, pressure) + complex(*noise.normal(0, 2e-9, 2)))
            acoustic.append(AcousticPoint(mode, conditions, line.real, line.imag, *[2e-9 * line.real] * 2))
        triplets = apparatus.resonator.microwave_modes(index, COPPER, actual, pressure).reshape(-1, 3)
        for mode, lines in zip(TRIPLETS, triplets, strict=True):
            lines = lines + lines.real * moved(mode, pressure) + noise.normal(0, 20, 6).view(complex)
            microwave.append(MicrowavePoint(mode, conditions, lines.real, lines.imag, 400 * np.eye(6)))
    return Isotherm(name, t90, 0.0, conductivity, acoustic, microwave)


@pytest.fixture
def fit():
    setup, _ = bench()
    job, data = setup.procedure, RunData(setup, {})
    sample = Sample(job.properties(), job.molar_mass.value, {i.species: i.fraction.value for i in job.impurities})
    cavity = data.standard("resonator", Resonator).cavity(data, 5e3, 2e9)
    return lambda isotherm, **method: IsothermFit(sample, cavity, isotherm, Method(**method))


def truth(name, isotherm="water"):
    return bench()[1].truth(name, {"isotherm": isotherm})[0]


def report_on(fit):
    report = Report()
    check_isotherm(report, fit, tolerance=3e-6, soak=1e5)
    add_isotherm(report, fit, every_sweep=False)
    return report


def failed(fit):
    return [check.name for check in report_on(fit).checks if not check.passed]


@pytest.mark.parametrize("conductivity", [None, COPPER])
def test_exact_modes_give_the_temperature_radius_and_shape(fit, conductivity):
    found = fit(isotherm(WATER, conductivity=conductivity))
    temperature = found.absolute_temperature()
    assert temperature.u < 0.4e-6 * WATER
    assert temperature.x == approx(truth("T"), abs=2.5 * temperature.u)
    assert found.radius.x == approx(truth("radius"), rel=3e-8)
    assert [each.x for each in found.geometry.eccentricities] == approx(
        [truth("epsilon1"), truth("epsilon2")], abs=4e-7
    )
    assert (2 / (1 + found.jump_scale)).x == approx(truth("accommodation"), abs=0.03)
    assert failed(found) == []


def test_errors_of_the_eigenvalues_spoil_absolute_thermometry_and_cancel_in_relative(fit):
    errors = {"(0,2)": 9e-6, "(0,4)": 2e-6, "TE11": -7e-6}
    water, gallium = (
        fit(isotherm(t90, name=name, moved=lambda mode, _: errors.get(mode, 0.0)))
        for name, t90 in (("water", WATER), ("gallium", GALLIUM))
    )
    absolute = water.absolute_temperature()
    assert absolute.x / truth("T") - 1 == approx(2 * (11 + 7) / 3 * 1e-6, abs=1e-6)
    assert absolute.u / absolute.x == approx(
        np.hypot(np.std([18, 0, 4], ddof=1), np.std([0, 14, 0], ddof=1)) / 3**0.5 * 1e-6, rel=0.02
    )
    assert failed(water) == ["acoustic modes water", "microwave modes water"]
    relative = gallium.relative_temperature(water, truth("T"))
    assert relative.x == approx(truth("T", "gallium"), rel=0.3e-6)
    assert relative.u < 0.2e-6 * GALLIUM


def test_a_ratio_uses_only_the_modes_that_both_isotherms_have(fit):
    def moved(mode, pressure):
        return 1e-5 * (mode in ("(0,4)", "TM12"))

    water, gallium = isotherm(WATER, moved=moved), isotherm(GALLIUM, name="gallium", moved=moved)
    water = water._replace(microwave=[point for point in water.microwave if point.mode != "TM12"])
    gallium = gallium._replace(acoustic=[point for point in gallium.acoustic if point.mode != "(0,4)"])
    assert fit(gallium).relative_temperature(fit(water), truth("T")).x == approx(truth("T", "gallium"), rel=0.3e-6)


def test_a_mode_near_the_breathing_frequency_is_flagged_and_left_out(fit):
    found = fit(isotherm(WATER, moved=lambda mode, _: 1e-4 * (mode == "(0,5)")))
    assert found.modes == RADIAL[:3]
    assert "(0,5) is left out: it lies at 88%" in report_on(found).checks[1].detail
    assert found.absolute_temperature().x == approx(truth("T"), rel=1e-6)
    assert [series.label for series in report_on(found).plots[1].series][-1] == "(0,5) left out"


def test_a_shell_resonance_that_nobody_stated_is_found_by_its_width(fit):
    found = fit(isotherm(WATER, moved=lambda mode, p: (mode == "(0,3)") * (5e-5j * p / 5e5 + 3e-5 * (p / 5e5) ** 2)))
    assert found.modes == ["(0,2)", "(0,4)"]
    assert "grows with pressure to 50 ppm" in found.left_out["(0,3)"]
    assert found.absolute_temperature().x == approx(truth("T"), rel=1e-6)


@pytest.mark.parametrize(
    ("moved", "check"),
    [
        (lambda mode, p: 4e-6j * (mode == "(0,3)"), "half-widths water"),
        (lambda mode, p: 2e-6 * (mode == "(0,3)" and p == 200e3), "isotherm water"),
        (lambda mode, p: 2e-6 * (mode == "TE11" and p == 200e3), "isotherm water"),
        (lambda mode, p: 2e-4 * p / 5e5 * (mode in RADIAL), "acoustic virial water"),
    ],
)
def test_each_check_fails_on_its_own_fault(fit, moved, check):
    assert failed(fit(isotherm(WATER, moved=moved))) == [check]


def test_one_usable_mode_gives_a_result_and_fails_the_checks(fit):
    found = fit(isotherm(WATER), shell_margin=0.6)
    assert found.absolute_temperature().x == approx(truth("T"), rel=1e-6)
    assert failed(found) == ["shell resonance water", "acoustic modes water"]
    with pytest.raises(AnalysisError, match=r"cover 0 pressures.*\(0,2\) is left out"):
        fit(isotherm(WATER), shell_margin=0.9)


def test_the_gradient_moves_the_result_one_for_one(fit):
    gradient = type_b(1e-3, 0.1, "gradient")
    moved, plain = (fit(isotherm(WATER)._replace(gradient=each)).absolute_temperature() for each in (gradient, 0.0))
    assert (moved.x - plain.x, moved.u) == approx((-1e-3, 0.1), rel=1e-3)


def test_every_correction_of_every_sweep_can_be_reported(fit):
    report = Report()
    add_isotherm(report, fit(isotherm(WATER)), every_sweep=True)
    names = [result.name for result in report.results]
    effects = "boundary_layer shell_penetration temperature_jump shell_recoil transducers shape finite_Q impurities"
    for name in [*(f"shift_{effect}" for effect in effects.split()), "width_bulk_attenuation", "skin_depth"]:
        assert names.count(name) == 18, name
    assert report.result("shift_impurities", mode="(0,2)", pressure=100).value == approx(5 * (0.68 + 0.12 - 2.3) / 2)


def test_conditions_unpack_into_four_and_keep_their_measured_noise():
    conditions = Conditions(1e5, 1.1e5, 273.0, 1e-4, np.array([1e-4]), 9)._replace(t90=274.0)
    assert tuple(conditions) == (1e5, 1.1e5, 274.0, 1e-4)
    assert (list(conditions.noise_parts), conditions.noise_dof) == ([1e-4], 9)
