"""A platinum thermometer's ITS-90 coefficients, from its fixed-point readings."""

from pathlib import Path

from instrlab.analysis.its90_calibration import (
    DEFINING_POINTS,
    Calibration,
    calibrate,
    choose_subrange,
    covariance_of,
    report_calibration,
)
from instrlab.core.errors import InputError, suggestion
from instrlab.core.outcome import Outcome
from instrlab.core.uncertainty import uncertainty_of, value_of
from instrlab.readers.fixed_points import read_fixed_points
from instrlab.traceability.simulated import any_simulated


def fit_its90(path: Path, subrange: str = "", out: Path | None = None, name: str = "thermometer") -> Outcome:
    """The outcome of `instrlab fit its90`."""
    wanted = "-".join(subrange.lower().replace("_", " ").split())
    if wanted and wanted not in DEFINING_POINTS:
        raise InputError(f"--subrange {subrange}: there is no such subrange. {suggestion(wanted, DEFINING_POINTS)}")
    readings = read_fixed_points(path)
    try:
        wanted = choose_subrange(readings, wanted)
    except ValueError as error:
        raise InputError(f"{path}: {error}.") from None
    calibration, simulated = calibrate(readings, wanted), any_simulated(path)
    report = report_calibration(calibration)
    if out is None:
        report.notes.append(
            "The values are correlated. `--out FILE.toml` writes them for a station, with their matrix."
        )
    elif report.passed:
        _write(out, _station_text(calibration, name, simulated))
        report.notes.append(f"Add the certificate and its due date to {out}, and name it in the station's `include`.")
    else:
        report.notes.append(f"{out} is not written, since a check failed.")
    return Outcome(report, simulated=simulated)


def _station_text(calibration: Calibration, name: str, simulated: bool) -> str:
    """Every digit is kept: the terms of a deviation function cancel, and so do their uncertainties."""
    values = calibration.values()
    if not (name.isascii() and name.replace("-", "").replace("_", "").isalnum()):
        raise InputError(f"--name {name}: use letters, digits, `-` and `_` only.")
    if calibration.r_tpw is None or not all(map(uncertainty_of, calibration.coefficients.values())):
        raise InputError("--out: a station needs the resistance at the water point, and each point's uncertainty.")
    units = {key: "ohm" if key == "r_tpw" else "" for key in values}
    lines = [f"[standards.{name}]", '# certificate = ""', "# due = YYYY-MM-DD", f'subrange = "{calibration.subrange}"']
    if simulated:
        lines.append('description = "From SIMULATED readings"')
    for key, number in values.items():
        value, u = (f"{each!r} {units[key]}".strip() for each in (value_of(number), uncertainty_of(number)))
        lines.append(f'{key} = {{ value = "{value}", u = "{u}" }}')
    keys = [key for key, number in values.items() if uncertainty_of(number)]
    if len(keys) > 1:
        paths = ", ".join(f'"standards.{name}.{key}"' for key in keys)
        symbols = ", ".join(f'"{units[key]}"' for key in keys)
        lines += ["", "[[covariances]]", f"of = [{paths}]", f"unit = [{symbols}]", "matrix = ["]
        lines += [f"    {[covariance_of(values[row], values[key]) for key in keys]}," for row in keys]
        lines.append("]")
    return "\n".join([*lines, ""])


def _write(path: Path, text: str) -> None:
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"--out {path}: {error.strerror}. Name a new file in a folder that exists.") from None
