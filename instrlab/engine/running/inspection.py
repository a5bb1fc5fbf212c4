"""Checks a station: who answers at each address, what it reads, and what is due for calibration."""

import threading
from collections.abc import Callable
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from instrlab.core.errors import InstrumentError
from instrlab.core.outcome import Outcome
from instrlab.core.reading import Flag
from instrlab.core.report import Report
from instrlab.core.roles.instrument import Instrument, Tended
from instrlab.core.section import validate
from instrlab.core.station import Calibration, Certified
from instrlab.engine.loading import load_station
from instrlab.engine.running.bench import Bench, make_drivers, simulate
from instrlab.engine.running.traffic import traffic_to
from instrlab.readers.toml import read_source


def check_station(path: str | Path, *, read: bool = False, traffic: str | Path | None = None) -> Outcome:
    """Connect to each of a station's instruments and identify it, and look at the due dates.

    Args:
        path: The station file. Only its addresses are opened.
        read: Also set each instrument up and take one reading. No output is switched on and nothing is moved.
            Without this, no setting is changed.
        traffic: A file to add every exchange to.

    Returns:
        An outcome with a check for each instrument, reading and due date. One that fails says why.

    Raises:
        InputError: The station cannot be used, or `traffic` cannot be written.

    Examples:
        >>> check_station("bench/station.toml").report.checks[0].passed
        True
    """
    source = read_source(Path(path))
    station = load_station(source)
    drivers = make_drivers(station, source.name, station.instruments)
    report, today = Report(), datetime.now(UTC).date()
    with traffic_to(traffic), Bench(station, drivers, simulate(station, source.name), threading.Event()) as bench:
        # Air from separate instruments is read through them, so it comes last.
        for name, entry in sorted(station.instruments.items(), key=lambda item: bool(item[1].parts)):
            if _check_identity(report, bench, name) and read:
                _check_reading(report, name, drivers[name], _in_si_units)
            _check_due(report, name, entry.calibration, today)
    for name, table in station.standards.items():
        _check_due(report, name, validate(Calibration, table, source.name, "standards", name), today)
    return Outcome(report, simulated=bench.simulated)


def check_instrument(report: Report, bench: Bench, name: str, in_words: Callable[[object, Any], str]) -> None:
    """Add the checks of one instrument's identity and reading, after those of any that it is read through."""
    for each in dict.fromkeys([*bench.station.instruments[name].parts.values(), name]):
        if not _check_identity(report, bench, each):
            return
        _check_reading(report, each, bench.drivers[each], in_words)


def _check_identity(report: Report, bench: Bench, name: str) -> bool:
    try:
        text = bench.connect(name).text
    except InstrumentError as error:
        report.check(name, False, str(error))
        return False
    driver = bench.drivers[name]
    if isinstance(driver, Tended) and driver.accepted_by_station:
        text += " (accepted by the station's `identity`)"
    report.check(name, True, text)
    return True


def _check_reading(report: Report, name: str, driver: Instrument, in_words: Callable[[object, Any], str]) -> None:
    if not isinstance(driver, Tended):
        report.notes.append(f"{name} was not read: its driver does not say which reading is harmless.")
        return
    try:
        try:
            reading = driver.check_reading()
        finally:
            if driver.switched_on:
                driver.make_safe()
        driver.restore_panel()
    except InstrumentError as error:
        report.check(f"{name} reading", False, str(error))
        return
    if isinstance(reading, str):
        report.check(f"{name} reading", True, reading)
    elif reading.flags & Flag.INVALID:
        report.check(f"{name} reading", False, f"{reading.complaint}.")
    elif reading.flags:
        # With the sources off and nothing on the pan, an unlocked reference or an underload is to be expected.
        report.check(
            f"{name} reading",
            True,
            f"{reading.complaint}. That comes from the state of the bench; the connection works.",
        )
    else:
        report.check(f"{name} reading", True, in_words(driver, reading.value))


def _in_si_units(_: object, value: Any) -> str:
    return f"{_shown(value)} (in SI units, uncorrected)"


def _shown(value: Any) -> str:
    if hasattr(value, "_asdict"):
        return ", ".join(f"{name} {_shown(part)}" for name, part in value._asdict().items())
    return f"{value:.10g}" if isinstance(value, float | complex) else str(value)


def _check_due(report: Report, name: str, item: Certified | None, today: date) -> None:
    if item and item.due:
        late = f"Its calibration was due on {item.due}. Have it calibrated, and enter the new certificate."
        report.check(f"{name} due date", item.due >= today, late if item.due < today else f"Due on {item.due}.")
