"""Other gas thermometers than the demo's, and their analysis fed straight from the simulated apparatus."""

import numpy as np

from instrlab import Report
from instrlab.analysis.resonance.fit import fit_resonance
from instrlab.analysis.thermometry import AcousticPoint, Conditions, MicrowavePoint, check_isotherm
from instrlab.core.rundata import RunData
from instrlab.engine.running.bench import simulate
from procedures.thermometry.analysis import Analysis
from procedures.thermometry.standards import Resonator
from tests.support.benches import demo_setup


def stated(value, u):
    return {"value": value, "u": u}


def isotherm(name, kelvin, **more):
    return {"name": name, "temperature": f"{kelvin} K", "gradient": stated("0 mK", "0.05 mK"), **more}


def named(*names, **more):
    return [{"name": name, **more} for name in names]


def pressures(*kilopascals):
    return [{"pressure": f"{each} kPa"} for each in kilopascals]


def resonator(**keys):
    return {"standards": {"resonator": keys}}


WATER = isotherm("water", 273.16, known_difference=stated("0 mK", "0.1 mK"))
GALLIUM = isotherm("gallium", 302.9146, relative_to="water")
FILL = {"radius": stated("0.5 mm", "0.005 mm"), "length": stated("62 mm", "0.1 mm"), "end": "closed"}
VENT = {"radius": stated("0.25 mm", "0.005 mm"), "length": stated("20 mm", "0.1 mm"), "end": "open"}
SHIFTS = [
    {"name": "0,2", "shift": stated("6 ppm", "0.3 ppm"), "width": stated("5 ppm", "0.3 ppm"), "pressure_power": -0.5},
    {"name": "(0,3)", "shift": stated("4 ppm", "0.3 ppm")},
    {"name": "te11", "shift": stated("-3 ppm", "0.2 ppm"), "width": stated("2 ppm", "0.2 ppm")},
]
HELIUM = {
    "gas": "helium",
    "molar_mass": stated("4.002602 g/mol", "0.0000004 g/mol"),
    "impurities": [{"species": "Ne", "fraction": stated("0.2 ppm", "0.05 ppm")}],
}
COLD_WALL = {
    "expansion": stated("0.6e-6 1/K", "0.1e-6 1/K"),
    "wall_thermal_conductivity": stated("1500 W/m/K", "200 W/m/K"),
    "wall_heat_capacity": stated("0.13 MJ/m^3/K", "0.01 MJ/m^3/K"),
}
CRYOSTAT = {
    "instruments": {"thermostat": {"limits": {"setpoint": ["8 K", "320 K"]}}},
    "standards": {
        "thermometer": {
            "subrange": "neon-water",
            "a": stated("-1.2e-4", "5e-8"),
            "b": stated("-1e-5", "5e-8"),
            **{key: stated("1e-8", "1e-9") for key in ("c1", "c2", "c3")},
        }
    },
    "simulation": {"settings": {"scale_error": 2e-6, "accommodation": 0.7, "current": "4 mA"}},
}
CONDUCTING = {"wall_conductivity": stated("6e7 S/m", "0.03e7 S/m")}
THERMOMETERS = {
    "sphere": ({"isotherms": [WATER]}, None),
    "duct": ({"isotherms": [WATER]}, resonator(ducts=[FILL, VENT])),
    "own shifts": ({"isotherms": [WATER]}, resonator(modes=SHIFTS)),
    "helium": (
        {
            **HELIUM,
            "isotherms": [WATER],
            "pressures": pressures(690, 550, 400, 280, 180),
            "acoustic_modes": named("(0,3)", "(0,4)", "(0,5)"),
        },
        {"simulation": {"settings": {"accommodation": 0.38}}},
    ),
    "helium at 25 K": (
        {**HELIUM, "isotherms": [isotherm("neon", 24.5561, **COLD_WALL)], "pressures": pressures(60, 48, 36, 26, 16)},
        CRYOSTAT,
    ),
    "helium at 10 K": (
        {**HELIUM, "isotherms": [isotherm("cold", 10, **COLD_WALL)], "pressures": pressures(20, 16, 12, 9, 6)},
        CRYOSTAT,
    ),
    "cylinder": (
        {
            "isotherms": [WATER],
            "acoustic_modes": named("(2,0,0)", "(3,0,0)", "(4,0,0)"),
            "microwave_modes": named("TM010", "TM011", "TM012", "TM013", "TM014"),
        },
        resonator(radius="40 mm", length="80 mm", ducts=[{**VENT, "position": 0.5}]),
    ),
    "unresolved": (
        {
            "isotherms": [WATER | CONDUCTING, GALLIUM | {"wall_conductivity": stated("5.4e7 S/m", "0.03e7 S/m")}],
            "microwave_modes": named("TM11", "TE11", "TM12", resolved=False),
            "parameter": "S11",
        },
        resonator(eccentricities=[stated("25 ppm", "3 ppm"), stated("10 ppm", "3 ppm")]),
    ),
    "four isotherms": (
        {
            "isotherms": [WATER, isotherm("a", 250, relative_to="water"), isotherm("b", 288), GALLIUM],
            "smooth": {"accommodation": 0, "A2": 2},
        },
        None,
    ),
}
"""Each one's changes to the demo's job and station."""
ACOUSTIC_NOISE, MICROWAVE_NOISE = 4e-8, 5e-9


def setup_of(name, **changes):
    job, station = THERMOMETERS[name]
    return demo_setup("gas-thermometry", {**job, **changes}, station)


class Sweeps:
    """The apparatus's exact modes with noise, 20 mK above each isotherm. T90 and pressure are read exactly."""

    def __init__(self, setup, seed, gas=None):
        self.setup, self._noise = setup, np.random.default_rng(seed)
        job = setup.procedure
        self.apparatus = simulate(setup.station, "station", job.model_dump(mode="json"), seed=seed).world.apparatus
        self.points = {plan.name: self._isotherm(plan, gas or self.apparatus.gas) for plan in job.isotherms}

    def _isotherm(self, plan, gas):
        job, apparatus, t90, acoustic, microwave = self.setup.procedure, self.apparatus, plan.temperature + 0.02, [], []
        for pressure in job.pressures_of(plan):
            fluid, index = gas.state(apparatus.thermodynamic(t90 + apparatus.gradients[plan.name]), pressure)
            conditions = Conditions(pressure, pressure, t90, 0.0, np.zeros(1) if job.corrects_lag() else None)
            lines = apparatus.resonator.acoustic_modes(fluid, gas.molar_mass, t90, pressure)
            for mode, line in zip(job.acoustic_modes, lines, strict=True):
                u = ACOUSTIC_NOISE * line.real
                acoustic.append(
                    AcousticPoint(mode.name, conditions, *self._noise.normal([line.real, line.imag], u), u, u)
                )
            lines = apparatus.resonator.microwave_modes(index, apparatus.conductivity(plan.name, t90), t90, pressure)
            for mode, own in zip(job.microwave_modes, lines.reshape(len(job.microwave_modes), -1), strict=True):
                microwave.append(MicrowavePoint(mode.name, conditions, *self._microwave(mode, own, lines)))
        return acoustic, microwave

    def _microwave(self, mode, own, lines):
        if not mode.is_unresolved:
            u = MICROWAVE_NOISE * own[0].real
            return self._noise.normal(own.real, u), self._noise.normal(own.imag, u), u * u * np.eye(2 * len(own))
        frequencies = own.real.mean() + own.imag.mean() * np.linspace(-4, 4, 61)
        response = self.apparatus.trace(lines, "S11", frequencies) + self._noise.normal(0, 2e-5, 122).view(complex)
        found = fit_resonance(frequencies, response, lowest_order=1, highest_order=4)
        return found.frequencies, found.half_widths, found.covariance

    def report(self, **changes):
        job, data, report = self.setup.procedure.model_copy(update=changes), RunData(self.setup, {}), Report()
        cavity = data.standard("resonator", Resonator).cavity(data, 5e3, 2e9)
        analysis = Analysis(job, data, cavity._replace(acoustic_timebase=0.0, microwave_timebase=0.0))
        fits = {plan.name: analysis.fit(plan, *self.points[plan.name]) for plan in job.isotherms}
        for fit in fits.values():
            check_isotherm(report, fit, tolerance=job.tolerance, soak=job.soak)
        analysis.add_results(report, fits)
        return report

    def error(self, result):
        """A result less the truth, in its unit."""
        truth, _ = self.apparatus.truth(result.name, result.at)
        return result.value - truth * (1e3 if result.unit == "mm" else 1)
