"""A phase transition, from a table of T, I1 and I2."""

from pathlib import Path

from instrlab.analysis.two_state_report import report_two_state
from instrlab.core.errors import InputError
from instrlab.core.outcome import Outcome
from instrlab.core.quantities import parse_quantity
from instrlab.core.uncertainty import type_b
from instrlab.engine.analysing.analysis import report_or_failure
from instrlab.readers.tables import read_table
from instrlab.traceability.simulated import any_simulated


def fit_two_state(path: Path, enthalpy: str = "", enthalpy_u: str = "") -> Outcome:
    """The outcome of `instrlab fit two-state`."""
    value, u = _molar("--enthalpy", enthalpy), _molar("--enthalpy-u", enthalpy_u)
    if u and not value:
        raise InputError("--enthalpy-u needs --enthalpy. Give both.")
    table = read_table(path, ("T", "I1", "I2"))
    temperature, first, second = table.numbers("T", "K"), table.numbers("I1"), table.numbers("I2")
    if table.unit("I1") != table.unit("I2"):
        raise InputError(f"{path}: I1 and I2 are in different units, so their ratio cannot be weighted. Use one unit.")
    for line, kelvin, intensity in zip(table.lines, temperature, second, strict=True):
        if min(kelvin, intensity) <= 0:
            raise InputError(f"{path}, line {line.number}: T must be above 0 K and I2 above zero. Correct the line.")
    stated = type_b(value, u, "calorimetric enthalpy", unit="J/mol") if value else None
    report = report_or_failure(lambda: report_two_state(temperature, first, second, enthalpy=stated))
    report.notes.append(
        "The uncertainties leave out the thermometer's" + (" and the enthalpy's." if value and not u else ".")
    )
    return Outcome(report, simulated=any_simulated(path))


def _molar(option: str, text: str) -> float:
    try:
        if text and (value := parse_quantity(text, "J/mol")) <= 0:
            raise ValueError("it must be above zero")
    except ValueError as error:
        raise InputError(f"{option} {text}: {error}.") from None
    return value if text else 0.0
