"""Each analysis of a file, with the fields of its form. A field's key is the command's option."""

import importlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from instrlab.core.outcome import Outcome

Kind = Literal["text", "texts", "number", "count", "choice", "file", "files", "file or folder", "new file", "folder"]


@dataclass(frozen=True)
class Field:
    """One argument. Left empty, it has the function's default."""

    key: str
    label: str
    kind: Kind = "text"
    hint: str = ""
    required: bool = False
    choices: tuple[str, ...] = ()
    limits: tuple[float, float] = (-math.inf, math.inf)


@dataclass(frozen=True)
class Analysis:
    title: str
    function: str
    """As `module:name` below `instrlab.engine`. It is imported when first wanted."""
    page: str
    fields: tuple[Field, ...]

    def load(self) -> Callable[..., Outcome]:
        module, _, name = self.function.partition(":")
        function: Callable[..., Outcome] = getattr(importlib.import_module(f"instrlab.engine.{module}"), name)
        return function


def _file(label: str, hint: str = "", key: str = "path") -> Field:
    return Field(key, label, "file", hint, required=True)


_COLUMN = Field("column", "Column", hint="Its title or number, if the file has several")
_BLOCK = Field("block", "Table", hint="Its title or number, if the file has several")
_REFERENCES = ("mean", "weighted-mean", "median", "dersimonian-laird", "mandel-paule", "mean-scatter")

TYPED_READINGS = Analysis(
    "Typed readings",
    "typed_readings:analyse_readings",
    "typed-readings",
    (
        Field("readings", "Readings", "file or folder", "CSV or xlsx, or a folder with a file for each table", True),
        _file("Job", "The job's file, as saved", "job"),
        Field("station", "Station", "file", "By default station.toml beside the job"),
        Field("out", "Keep as a run in", "folder", "Leave empty to keep nothing. A certificate needs a run"),
    ),
)
FITS = {
    "resonance": Analysis(
        "Resonance",
        "fits.resonance:fit_resonance",
        "resonance-fit",
        (
            Field("paths", "Sweeps", "files", "Touchstone files, CITIfiles or tables, or a folder", True),
            Field("modes", "Modes", hint="1, another number, or auto"),
            Field("coupling", "Measured as", "choice", choices=("", "transmission", "reflection", "notch")),
            Field("thru", "Level of a through line", hint="For a transmission, like 0.87 or -1.2dB"),
            Field("window", "Part to fit", hint="Like 1.75GHz:2.25GHz"),
            Field("columns", "Columns", hint="Like GHz,re,im or Hz,dB,deg, if the file does not say"),
            Field("parameter", "Trace", hint="Like S22"),
            Field("order", "Order of the background", "count", "By default the fit chooses", limits=(0, 14)),
            Field("against", "Unit in the files' names", hint="For a series, like mK"),
        ),
    ),
    "circular": Analysis(
        "Circular weighing",
        "fits.circular:fit_circular",
        "weighing",
        (
            _file("Readings", "With the columns load and indication"),
            Field("drift", "Drift", "choice", choices=("linear", "quadratic", "cubic")),
        ),
    ),
    "mass-code": Analysis(
        "NIST Mass Code file", "fits.mass_code:fit_mass_code", "procedures/weighing-design", (_file("Input file"),)
    ),
    "its90": Analysis(
        "ITS-90 coefficients",
        "fits.its90:fit_its90",
        "its90",
        (
            _file("Fixed-point readings"),
            Field("subrange", "Subrange", hint="Like water-zinc. By default the points decide"),
            Field("out", "Save for a station as", "new file", "A new .toml file"),
            Field("name", "Name of the standard", hint="thermometer"),
        ),
    ),
    "rise": Analysis(
        "Calorimeter's temperature rise",
        "fits.rise:fit_rise",
        "procedures/calorimetry",
        (
            _file("Temperature curve"),
            Field("method", "Method", "choice", choices=("regnault-pfaundler", "dickinson")),
            _COLUMN,
        ),
    ),
    "lamp": Analysis(
        "Lamp's spectral irradiance",
        "fits.lamp:fit_lamp",
        "procedures/uv-irradiance",
        (
            _file("Lamp's certificate"),
            Field("at", "Wavelengths", "texts", "Like 425nm; 250nm:400nm:5nm. By default the certificate's"),
            Field("unit", "Unit of the irradiance", hint="If the file states none, like uW/cm^2/nm"),
            _COLUMN,
            _BLOCK,
            Field("uncertainty", "Table of uncertainties", "file"),
            Field("k", "Coverage factor", "number", "If the file states none", limits=(1, 10)),
        ),
    ),
    "lines": Analysis(
        "Mercury lines",
        "fits.lines:fit_lines",
        "procedures/wavelength-calibration",
        (
            _file("Spectrum"),
            Field("dark", "Dark spectrum", "file"),
            _COLUMN,
            _BLOCK,
            Field("search", "Largest wavelength error", hint="5 nm"),
            Field("correction", "Save the correction as", "new file"),
        ),
    ),
    "responsivity": Analysis(
        "Detector's responsivity",
        "fits.responsivity:fit_responsivity",
        "procedures/responsivity",
        (
            _file("Scan with the test detector"),
            _file("Scan with the reference", key="reference_scan"),
            _file("Reference's responsivity", key="calibration"),
            Field(
                "area_ratio", "Ratio of the areas", "number", "Test over reference, if overfilled", limits=(1e-6, 1e6)
            ),
            _COLUMN,
        ),
    ),
    "two-state": Analysis(
        "Two-state transition",
        "fits.two_state:fit_two_state",
        "procedures/raman-transition",
        (
            _file("Table", "With the columns T (degC), I1 and I2"),
            Field("enthalpy", "Calorimetric enthalpy", hint="Like 8.5 kcal/mol"),
            Field("enthalpy_u", "Its standard uncertainty"),
        ),
    ),
}
COMPARISON = Analysis(
    "Interlaboratory comparison",
    "fits.comparison:compare_file",
    "comparisons",
    (
        _file("Table", "With the columns lab, artefact, point, date, value, U and k"),
        Field("reference", "Reference value", "choice", choices=_REFERENCES),
        Field("exclude", "Leave out of the reference", "texts", "Like LAB1; LAB2@1000"),
        Field("correlation", "Correlation within a laboratory", "number", "Between its artefacts; 1 by default"),
        Field("lab_correlation", "Correlations between laboratories", "texts", "Like LAB1,LAB2=0.5"),
        Field("transfer", "Standard uncertainty from travel", hint="Like 0.002 mg"),
        Field("point", "Only these points", "texts", "With ; between them"),
    ),
)
ANALYSES = (TYPED_READINGS, *FITS.values(), COMPARISON)
