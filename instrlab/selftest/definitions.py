"""Cases for which the project carries no published figures. Each is worked from its definition, in plain arithmetic."""

import tempfile
from pathlib import Path

import numpy as np

from instrlab.analysis.mass.weights import Body
from instrlab.analysis.resonance.fit import fit_resonance
from instrlab.analysis.resonance.report import report_sweep
from instrlab.core.uncertainty import value_of
from instrlab.selftest.example import Example, Expected
from instrlab.selftest.mass import PUBLISHED, ten_kilograms, typed_example


def _buoyancy() -> dict[str, float]:
    weight = {"name": "W", "nominal": "100 g", "density": {"value": "7000 kg/m^3", "u": "0 kg/m^3"}}
    air = {"value": "1.1 kg/m^3", "u": "0 kg/m^3"}
    report = typed_example("jcgm-101-9-3", {"weights": [weight], "air_density": air})
    return {
        "true correction": report.result("mass_correction").value,
        "conventional correction": report.result("conventional_correction").value,
        "true correction, if the conventional one is 0": 1e6
        * value_of(Body("W", 0.1, density=7000).from_conventional(0)),
    }


_VERDICTS = (
    ({"upper": "84 mg"}, "pass"),
    ({"upper": "83 mg"}, "undecided"),
    ({"lower": "-34 mg"}, "pass"),
    ({"lower": "-33 mg"}, "undecided"),
    ({"upper": "24 mg"}, "fail"),
    ({"upper": "26 mg", "rule": "simple"}, "pass"),
    ({"lower": "26 mg", "rule": "simple"}, "fail"),
    ({"upper": "83 mg", "rule": "binary"}, "fail"),
)
_LABORATORY = '[laboratory]\ncoverage = "95.45 %"\ncmc = [{{ result = "conventional_correction", U = "{cmc}" }}]\n'


def _decisions() -> dict[str, float]:
    with tempfile.TemporaryDirectory(prefix="instrlab-selftest-") as folder:
        published = (PUBLISHED / "ea-4-02-s2" / "station.toml").read_text("utf-8")
        small, large = Path(folder, "small.toml"), Path(folder, "large.toml")
        small.write_text(published + _LABORATORY.format(cmc="50 mg"), "utf-8")
        large.write_text(published + _LABORATORY.format(cmc="80 mg"), "utf-8")
        results = [ten_kilograms(small, limits) for limits, _ in _VERDICTS]
        floored = ten_kilograms(large)
    return {
        "U at 95.45 %, with a CMC of 50 mg": results[0].U or 0.0,
        "U with a CMC of 80 mg": floored.U or 0.0,
        "right verdicts": sum(
            result.verdict == verdict for result, (_, verdict) in zip(results, _VERDICTS, strict=True)
        ),
        "probability of being below 26 mg": results[5].conformity_probability or 0.0,
        "probability of being below 84 mg": results[0].conformity_probability or 0.0,
    }


def _resonance() -> dict[str, float]:
    frequency = np.linspace(3540.0, 3557.0, 201)
    response = 1j * frequency * (2 + 1j) / (frequency**2 - (3548.1 + 1.5j) ** 2) + 0.1 - 0.05j
    rounded = np.round(response, 6)
    bench, file = fit_resonance(frequency, rounded), report_sweep(frequency, rounded)
    return {
        "f, as a procedure fits it": bench.frequencies[0],
        "g, as a procedure fits it": bench.half_widths[0],
        **{f"{name}, as a file is fitted": file.result(name).value for name in ("f", "g", "Q")},
    }


EXAMPLES = (
    Example(
        "Buoyancy and conventional mass",
        "Not published. A 100 g weight of 7000 kg/m³ reads 1.234 mg more than a standard of 8000 kg/m³, in air of"
        " 1.1 kg/m³. Its mass is m = 100 001.234 mg × (1 − 1.1/8000)/(1 − 1.1/7000), and its conventional mass is"
        " m (1 − 1.2/7000)/(1 − 1.2/8000)",
        _buoyancy,
        {
            "true correction": Expected("3.19862", "mg"),
            "conventional correction": Expected("1.05537", "mg"),
            "true correction, if the conventional one is 0": Expected("2.14322", "mg"),
        },
    ),
    Example(
        "The expanded uncertainty, the CMC and the decision rules",
        "Not published. The 10 kg weight above has 25 mg with u = 29.26 mg, so U = 2u reaches from −33.5 to 83.5 mg."
        " It is held against limits just inside and outside those ends and its value, under the guarded, simple and"
        " binary rules. The probabilities are the normal distribution's at 1/29.26 and 59/29.26",
        _decisions,
        {
            "U at 95.45 %, with a CMC of 50 mg": Expected("58.5", "mg"),
            "U with a CMC of 80 mg": Expected("80.0", "mg"),
            "right verdicts": Expected(str(len(_VERDICTS))),
            "probability of being below 26 mg": Expected("0.514"),
            "probability of being below 84 mg": Expected("0.978"),
        },
    ),
    Example(
        "The fit of a resonance",
        "Not published. The curve of Moldover et al., Metrologia 51 (2014) R1, eq. (7), with f = 3548.1 Hz and"
        " g = 1.5 Hz on a constant background, rounded to six decimals. Q is f/2g",
        _resonance,
        {
            "f, as a procedure fits it": Expected("3548.10000", "Hz"),
            "g, as a procedure fits it": Expected("1.50000", "Hz"),
            "f, as a file is fitted": Expected("3548.10000", "Hz"),
            "g, as a file is fitted": Expected("1.50000", "Hz"),
            "Q, as a file is fitted": Expected("1182.70"),
        },
    ),
)
