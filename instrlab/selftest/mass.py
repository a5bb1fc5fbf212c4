"""Published examples of weighing."""

import tomllib
from pathlib import Path
from typing import Any

from instrlab.analysis.air import air_density
from instrlab.analysis.mass.design import Design
from instrlab.analysis.mass.fluids import water_density
from instrlab.core.report import Report, Result
from instrlab.core.uncertainty import value_of
from instrlab.engine.demos import config_folder, demo_folder
from instrlab.engine.typed_readings import analyse_readings
from instrlab.selftest.example import Example, Expected

PUBLISHED = config_folder() / "published"


def typed_example(name: str, overrides: dict[str, Any] | None = None, station: Path | None = None) -> Report:
    """One of the jobs with typed readings in `config/published`, analysed as a user's would be."""
    folder = PUBLISHED / name
    return analyse_readings(folder / "job.toml", folder / "readings.csv", station=station, overrides=overrides).report


def ten_kilograms(station: Path | None = None, tolerance: dict[str, str] | None = None) -> Result:
    """The result of EA-4/02 S2, if need be on another station and against other limits."""
    name = "conventional_correction"
    labels = ("eccentricity and magnetism", "buoyancy")
    overrides = {"budget": [{"label": label, "result": name, "half_width": "10 mg"} for label in labels]}
    if tolerance:
        overrides["tolerances"] = [{"result": name, "rule": "guarded", **tolerance}]
    return typed_example("ea-4-02-s2", overrides, station).result(name)


def _ten_kilograms() -> dict[str, float]:
    result = ten_kilograms()
    return {"correction": result.value, "u": result.u or 0.0}


def _monte_carlo() -> dict[str, float]:
    linear = typed_example("jcgm-101-9-3").result("conventional_correction")
    trials = typed_example("jcgm-101-9-3", {"decision.propagation": "monte-carlo"}).result("conventional_correction")
    return {"correction": linear.value, "u, to first order": linear.u or 0.0, "u, by Monte Carlo": trials.u or 0.0}


_H1 = {50: ("0.4", "0.35", "2.16"), 100: ("0.7", "0.50", "2.03"), 220: ("1.3", "0.98", "2.00")}
"""Each load in g, with its error and U in mg, and k."""


def _balance() -> dict[str, float]:
    report = typed_example("cg-18-h1")
    errors = [result for result in report.results if result.name == "error"]
    found = {"minimum weight": report.result("minimum_weight").value}
    for load, error in zip((0, 50, 100, 150, 220), errors, strict=True):
        found |= {f"error at {load} g": error.value, f"U at {load} g": error.U or 0.0, f"k at {load} g": error.k or 0.0}
    return found


def _prototype_kilograms() -> dict[str, float]:
    job = tomllib.loads((demo_folder("weighing-design") / "job.toml").read_text("utf-8"))
    series = job["parameters"]["series"][0]
    covariance = Design(series["matrix"], [1, 0, 0, 0, 0, 0], series["weights"]).covariance
    return {
        "air density by CIPM-81": air_density(293.39, 101_015.0, 0.38, 0.00062, "CIPM-81"),
        "variance factor of K4": covariance[1, 1],
        "variance factor of KA": covariance[2, 2],
        "covariance factor of KA and K650": covariance[2, 3],
    }


def _air() -> dict[str, float]:
    return {
        "at 23 °C, 101 325 Pa and 50 %": value_of(air_density(296.15, 101_325.0, 0.50)),
        "at 20 °C, 80 000 Pa and 65 %": value_of(air_density(293.15, 80_000.0, 0.65)),
    }


def _water() -> dict[str, float]:
    return {f"at {celsius} °C": value_of(water_density(273.15 + celsius)) for celsius in (4, 20)}


EXAMPLES = (
    Example(
        "A 10 kg weight by substitution",
        "EA-4/02, S2, second-hand, from stand-ins for its readings that give its three differences. Its copies"
        " print u as 29.1 or 29.2 mg, and its unrounded inputs give 29.26 mg",
        _ten_kilograms,
        {"correction": Expected("25", "mg"), "u": Expected("29.2", "mg", within=0.1)},
    ),
    Example(
        "A 100 g weight whose buoyancy needs Monte Carlo",
        "JCGM 101:2008, 9.3, second-hand. Monte Carlo has a scatter of its own, there and here",
        _monte_carlo,
        {
            "correction": Expected("1.2340", "mg"),
            "u, to first order": Expected("0.0539", "mg"),
            "u, by Monte Carlo": Expected("0.0754", "mg", within=0.0003),
        },
    ),
    Example(
        "A 220 g balance in a room within 5 K",
        "EURAMET cg-18 v4.0, H1, situation A, second-hand",
        _balance,
        {
            **{f"error at {load} g": Expected(error, "mg") for load, (error, _, _) in _H1.items()},
            **{f"U at {load} g": Expected(expanded, "mg") for load, (_, expanded, _) in _H1.items()},
            **{f"k at {load} g": Expected(k) for load, (_, _, k) in _H1.items()},
            "minimum weight": Expected("0.0729", "g"),
        },
    ),
    Example(
        "The air and the design of a comparison of prototype kilograms",
        "Davis, J. Res. NBS 90 (1985) 263. The air's state is printed rounded. The factors were recomputed"
        " elsewhere from its Table 3, since the copy of its Table 4 was illegible",
        _prototype_kilograms,
        {
            "air density by CIPM-81": Expected("1.19591", "kg/m³", within=1.5e-5),
            "variance factor of K4": Expected("0.2500"),
            "variance factor of KA": Expected("0.2917"),
            "covariance factor of KA and K650": Expected("0.1667"),
        },
    ),
    Example(
        "The density of air by CIPM-2007",
        "IEC 61094-2:2009, Table F.1, second-hand. Its form of the equation rounds 0.378043 to 0.3780",
        _air,
        {
            "at 23 °C, 101 325 Pa and 50 %": Expected("1.1860848", "kg/m³", within=1e-6),
            "at 20 °C, 80 000 Pa and 65 %": Expected("0.9441589", "kg/m³", within=1e-6),
        },
    ),
    Example(
        "The density of water",
        "Tanaka et al., Metrologia 38 (2001) 301, second-hand",
        _water,
        {"at 4 °C": Expected("999.9749", "kg/m³"), "at 20 °C": Expected("998.2067", "kg/m³")},
    ),
)
