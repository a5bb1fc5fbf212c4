"""Published examples of propagating uncertainty, and of a comparison."""

import csv
import math

import numpy as np

from instrlab.analysis.comparison_report import report_comparison
from instrlab.core.report import Report
from instrlab.core.uncertainty import UncertainNumber, combined, correlated, coverage_factor, type_a, type_b
from instrlab.engine.demos import config_folder
from instrlab.readers.comparisons import read_comparison
from instrlab.selftest.example import Example, Expected


def _report_of(**numbers: UncertainNumber) -> Report:
    report = Report()
    for name, number in numbers.items():
        report.add(name, number, "")
    return report


def _flat(value: float, half_width: float, label: str, dof: float = math.inf) -> UncertainNumber:
    return type_b(value, half_width / math.sqrt(3), label, distribution="rectangular", dof=dof)


def end_gauge() -> Report:
    """JCGM 100, H.1, in nm."""
    standard = type_b(50_000_623, 25, "standard", dof=18)
    comparator = type_b(0, 3.9, "random", dof=5) + type_b(0, 6.7, "systematic", dof=8)
    difference = type_a(215, 5.8, 24, "readings") + comparator
    theta = type_b(-0.1, 0.2, "bed") + type_b(0, 0.5 / math.sqrt(2), "cycle")
    expansion = _flat(0, 1e-6, "expansion difference", dof=50) * theta
    expansion += _flat(11.5e-6, 2e-6, "expansion") * _flat(0, 0.05, "temperature difference", dof=2)
    return _report_of(length=standard + difference - standard * expansion)


def _end_gauge() -> dict[str, float]:
    (length,) = end_gauge().results
    dof = int(length.dof or 0)
    return {
        "length": length.value,
        "u": length.u or 0.0,
        "degrees of freedom": dof,
        "the same, from the lines of its budget": int(combined(length.budget)[1] or 0),
        "k": coverage_factor(dof, 0.99),
    }


def impedance() -> Report:
    """JCGM 100, H.2: five simultaneous readings of V, I and phi."""
    import GTC

    readings = np.array(
        [
            [5.007, 4.994, 5.005, 4.990, 4.999],
            [19.663e-3, 19.639e-3, 19.640e-3, 19.685e-3, 19.678e-3],
            [1.0456, 1.0438, 1.0468, 1.0428, 1.0433],
        ]
    )
    v, i, phi = correlated(readings.mean(axis=1), np.cov(readings) / 5, ["V", "I", "phi"], dof=4)
    return _report_of(R=v / i * GTC.cos(phi), X=v / i * GTC.sin(phi), Z=v / i)


def _impedance() -> dict[str, float]:
    results = impedance().results
    return {each.name: each.value for each in results} | {f"u({each.name})": each.u or 0.0 for each in results}


def _bohr_magneton() -> dict[str, float]:
    matrix = np.array([[92109, 181159, 175042], [181159, 358197, 349956], [175042, 349956, 349702]])
    charge, planck, mass = correlated([1, 1, 1], matrix * 1e-18, ["e", "h", "m_e"])
    return {"relative u": 1e6 * (charge * planck / mass).u}


def _key_comparison() -> dict[str, float]:
    folder = config_folder() / "comparison"
    report = report_comparison(read_comparison(folder / "ccauv-a-k1.csv"))
    rows = list(csv.DictReader((folder / "ccauv-a-k1-equivalence.csv").read_text("utf-8").splitlines()[1:]))
    pairs = [(report.result("D", lab=row["lab"], point=int(row["point"])), row) for row in rows]
    return {
        "degrees of equivalence compared": len(pairs),
        "largest difference in D": np.max([abs(ours.value - float(row["D"])) for ours, row in pairs]),
        "largest difference in U": np.max([abs(2 * (ours.u or 0.0) - float(row["U"])) for ours, row in pairs]),
    }


EXAMPLES = (
    Example(
        "An end gauge: type A and B, effective degrees of freedom, and k at 99 %",
        "JCGM 100:2008 (the GUM), H.1, second-hand",
        _end_gauge,
        {
            "length": Expected("50000838", "nm"),
            "u": Expected("32", "nm"),
            "degrees of freedom": Expected("16"),
            "the same, from the lines of its budget": Expected("16"),
            "k": Expected("2.92"),
        },
    ),
    Example(
        "Resistance and reactance from correlated readings",
        "JCGM 100:2008, H.2, second-hand. It prints 0.295 for u(X), where its readings give 0.2956",
        _impedance,
        {
            "R": Expected("127.732", "Ω"),
            "X": Expected("219.847", "Ω"),
            "Z": Expected("254.260", "Ω"),
            "u(R)": Expected("0.071", "Ω"),
            "u(X)": Expected("0.295", "Ω", within=0.001),
            "u(Z)": Expected("0.236", "Ω"),
        },
    ),
    Example(
        "The Bohr magneton from a covariance matrix",
        "Cohen and Taylor, J. Res. NBS 92 (1987) 85, Table 5",
        _bohr_magneton,
        {"relative u": Expected("0.335", "ppm")},
    ),
    Example(
        "The key comparison CCAUV.A-K1",
        "Barham, NPL Report CAIR 02 (2003), Table A2, whose inputs and results are rounded to 0.01 dB",
        _key_comparison,
        {
            "degrees of equivalence compared": Expected("157"),
            "largest difference in D": Expected("0.00", "dB", within=0.01),
            "largest difference in U": Expected("0.00", "dB", within=0.01),
        },
    ),
)
