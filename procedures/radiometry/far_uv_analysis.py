"""The analysis of `far-uv`. Each cycle gives a result by itself, and their scatter is the type A uncertainty."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from instrlab import (
    REPEATABILITY,
    AnalysisError,
    Report,
    Rows,
    RunData,
    Table,
    Uncertain,
    check_agreement,
    effective_dof,
    type_a,
    value_of,
)
from instrlab.analysis.radiometry import (
    CHARGE,
    absorbed_power,
    at_zero_pressure,
    double_chamber_flux,
    electrons_per_photon,
    ion_current,
    ionisation_range,
    plate_transmission,
    second_order_flux,
    single_chamber_flux,
)
from procedures.radiometry.far_uv_settings import (
    FILLS,
    GAS,
    ION_CURRENTS,
    PHOTOCURRENTS,
    THERMOPILE,
    ChamberPoint,
    FarUvPoint,
    FarUvSettings,
    ShortPoint,
    ThermopilePoint,
)
from procedures.radiometry.plots import by_wavelength
from procedures.radiometry.screening import Screening
from procedures.radiometry.signals import lit_reading, net_signal
from procedures.radiometry.standards import IonChamber, Thermopile

_MAX_TRANSMISSION = 0.9
"""Above this, eq. (1) divides by a small difference of two currents."""
_GAUGE_REPEATS = 0.01
"""How far two readings of the gauge at low pressure may be out of proportion."""
_READINGS = {
    PHOTOCURRENTS.name: {"current": "photocurrent"},
    ION_CURRENTS.name: {"first": "first plate's current", "second": "second plate's current"},
    THERMOPILE.name: {"signal": "thermopile's signal"},
}


class _Beam(NamedTuple):
    """What the chamber found in one cycle at a short wavelength."""

    flux: Uncertain
    half_flux: Uncertain
    secondary: Uncertain
    """C of eq. (6), for the first order alone."""


def _averaged(cycles: Sequence[Uncertain], label: str, unit: str = "") -> Uncertain:
    u = float(np.std([value_of(number) for number in cycles], ddof=1)) / math.sqrt(len(cycles))
    scatter = type_a(0.0, u, len(cycles) - 1, f"scatter of {label}", unit=unit, group=REPEATABILITY)
    return sum(cycles) / len(cycles) + scatter


class EfficiencyAnalysis:
    """With a monitor, every current and flux here is one for each ampere of the monitor's current."""

    def __init__(self, job: FarUvSettings, data: RunData, *, monitor: bool) -> None:
        self._job, self._data, self._monitor = job, data, monitor
        self._report = Report(at_units={"wavelength": "nm"})
        self._tables = {table.name: data.rows(table) for table in (PHOTOCURRENTS, ION_CURRENTS, GAS, THERMOPILE)}
        self._screening = Screening()
        self._tables |= {name: self._screened(name) for name in _READINGS}
        self._efficiencies: dict[float, Uncertain] = {}
        """Where the beam falls, before the correction for the cathode's uniformity."""
        self._secondary: dict[float, Uncertain] = {}
        self._fractions: dict[float, Uncertain] = {}
        self._sensitivities: dict[float, Uncertain] = {}
        """The thermopile's volts for each watt absorbed."""
        self._absorption: dict[str, Uncertain] = {}
        self._falls: dict[str, Uncertain] = {}
        """By how much the flux seems to fall from the lowest pressure to the next, in each cycle."""

    def _screened(self, table: str) -> Rows:
        rows, names = self._tables[table], _READINGS[table]
        # A detector's two visits in a cycle have another detector's readings between them.
        others = np.sort(np.concatenate([self._tables[name]["time"] for name in _READINGS if name != table]))
        rows = Rows(rows.columns | {"visit": np.searchsorted(others, rows["time"])})
        sets = ["nominal", "cycle", "visit"]
        if table == THERMOPILE.name:
            # The lock-in's filter averages away the flicker that the monitor sees.
            return self._screening.signals(rows, names | ({"monitor": "monitor"} if self._monitor else {}), sets)
        kinds = ["fill"] if table == ION_CURRENTS.name else []
        return self._screening.signals(rows, names, [*kinds, *sets], kinds, self._monitor)

    def report(self) -> Report:
        report, job = self._report, self._job
        # A transfer needs every calibration of the thermopile, at whatever wavelength.
        for point in sorted(job.points(), key=lambda point: isinstance(point, ThermopilePoint)):
            try:
                self._efficiencies[point.wavelength] = self._efficiency(point)
            except AnalysisError as error:
                report.check(f"signal at {point.wavelength:g} nm", False, str(error))
        if not self._efficiencies:
            raise AnalysisError(report.checks[0].detail)
        if others := sorted({gas for gas in map(job.gas_of, job.points()) if gas and not ionisation_range(gas)}):
            report.check(
                "gas",
                False,
                f"Only a rare gas is known to give one ion for each absorbed photon, and {' or '.join(others)} is not"
                " known as one. Use helium, neon, argon, krypton or xenon, by that name or its symbol.",
            )
        uniformity = self._data.input(job.uniformity, "cathode uniformity")
        for wavelength, efficiency in sorted(self._efficiencies.items()):
            report.add("quantum_efficiency", efficiency / uniformity, "", {"wavelength": wavelength})
        for name, numbers in (("secondary_ionisation", self._secondary), ("first_order_fraction", self._fractions)):
            for wavelength in sorted(numbers):
                report.add(name, numbers[wavelength], "", {"wavelength": wavelength}, role="diagnostic")
        if self._sensitivities:
            lit = self._tables[THERMOPILE.name].where(light=1)
            volts = float(np.abs(lit["signal"][np.isin(lit["nominal"], list(self._sensitivities))]).mean())
            gain = self._data.correction("lockin", "gain", group="current", required=False, at=volts, at_unit="V")
            report.add("thermopile_responsivity", self._sensitivity() * (1 + gain), "V/W", role="diagnostic")
        if len(self._sensitivities) > 1:
            departures = {f"{at:g} nm": each / self._sensitivity() - 1 for at, each in self._sensitivities.items()}
            check_agreement(report, "thermopile", departures, "Check `photoelectric_loss` and `gas_absorption`.")
        remedy = "Check `cross_section` and the gauge, and whether there is `second_order`."
        check_agreement(report, "absorption", self._absorption, remedy)
        remedy = "The flux falls as the pressure rises. Look for a leak, and check the gauge's zero and what was typed."
        check_agreement(report, "low pressures", self._falls, remedy, tolerance=_GAUGE_REPEATS)
        self._screening.add_to(report)
        # The wavelengths are too far apart for a line between them to mean anything.
        plot = by_wavelength(report, "quantum_efficiency", "Quantum efficiency", "Electrons per photon", joined=False)
        report.plots.append(plot)
        return report

    def _rows(self, table: Table, point: FarUvPoint, **wanted: object) -> Rows:
        return self._tables[table.name].where(nominal=point.wavelength, **wanted)

    def _current(self, rows: Rows, column: str, role: str, point: FarUvPoint) -> Uncertain:
        what = f"`{role}` at {point.wavelength:g} nm"
        signal = net_signal(rows, column, what, monitor=self._monitor).value
        gain = self._data.correction(role, "gain", group="current", at=lit_reading(rows, column), at_unit="A")
        return signal * (1 + gain)

    def _plates(self, point: FarUvPoint, cycle: int, fill: str) -> tuple[Uncertain, Uncertain]:
        rows = self._rows(ION_CURRENTS, point, cycle=cycle, fill=fill)
        return self._current(rows, "first", "plate1", point), self._current(rows, "second", "plate2", point)

    def _efficiency(self, point: FarUvPoint) -> Uncertain:
        if fault := self._job.gas_fault(point):
            raise AnalysisError(fault)
        by_cycle = dict(self._rows(PHOTOCURRENTS, point).groups("cycle"))
        if len(by_cycle) < 2:
            raise AnalysisError(f"{point.wavelength:g} nm has had {len(by_cycle)} cycles, and needs 2.")
        cycles = list(by_cycle)
        currents = [self._current(rows, "current", "diode", point) for rows in by_cycle.values()]
        if isinstance(point, ShortPoint):
            beams = self._short_beams(point, cycles)
            fluxes = [beam.flux for beam in beams]
            if point.second_order:  # eq. (13)
                at_half = self._efficiencies[self._job.half_of(point).wavelength]
                currents = [i - at_half * CHARGE * beam.half_flux for i, beam in zip(currents, beams, strict=True)]
        elif isinstance(point, ChamberPoint):
            fluxes = self._chamber_fluxes(point, cycles)
        else:
            assert isinstance(point, ThermopilePoint)
            fluxes = self._thermopile_fluxes(point, cycles)
        efficiencies = [electrons_per_photon(*pair) for pair in zip(currents, fluxes, strict=True)]
        return _averaged(efficiencies, f"the efficiency at {point.wavelength:g} nm")

    def _chamber_fluxes(self, point: ChamberPoint, cycles: list[int]) -> list[Uncertain]:
        """Eq. (1) times k, which is the flux that the diode and the thermopile get in vacuum."""
        k = self._data.input(point.gas_absorption, f"gas absorption at {point.wavelength:g} nm", group="gas")
        plates = [self._plates(point, cycle, "double") for cycle in cycles]
        most = max(value_of(second / first) for first, second in plates)
        if most > _MAX_TRANSMISSION:
            raise AnalysisError(
                f"At {point.wavelength:g} nm the second plate has {most:.0%} of the first one's current."
                " Raise the pressure, and check that `plate1` is the one nearer the slit."
            )
        fluxes = [k * double_chamber_flux(*currents) for currents in plates]
        for same in self._job.thermopile_calibration:
            if same.wavelength == point.wavelength:
                signals = self._thermopile_signals(same, cycles)
                ratios = [signal / flux for signal, flux in zip(signals, fluxes, strict=True)]
                label = f"the thermopile at {point.wavelength:g} nm"
                self._sensitivities[point.wavelength] = _averaged(ratios, label, "V/W")
        return fluxes

    def _thermopile_signals(self, point: ThermopilePoint, cycles: list[int]) -> list[Uncertain]:
        """Each cycle's signal over the power that one photon a second leaves in the thermopile (eqs. 4 and 5)."""
        rows, name = self._rows(THERMOPILE, point), f"{point.wavelength:g} nm"
        lit = rows["light"] == 1
        if not lit.any():
            raise AnalysisError(f"The thermopile at {name} has not been measured.")
        # The part in phase with the mean has no bias from noise, as the magnitude of each reading would.
        phase = np.angle(rows["signal"][lit].mean() - rows["signal"][~lit].mean())
        rows = Rows(rows.columns | {"signal": (rows["signal"] * np.exp(-1j * phase)).real})
        loss = self._data.input(point.photoelectric_loss, f"photoelectric loss at {name}", group="thermopile")
        return [
            net_signal(rows.where(cycle=cycle), "signal", f"The thermopile at {name}", monitor=self._monitor).value
            / absorbed_power(1.0, point.wavelength, loss)
            for cycle in cycles
        ]

    def _sensitivity(self) -> Uncertain:
        return sum(self._sensitivities.values()) / len(self._sensitivities)

    def _thermopile_fluxes(self, point: ThermopilePoint, cycles: list[int]) -> list[Uncertain]:
        if not self._sensitivities:
            raise AnalysisError(f"{point.wavelength:g} nm needs the thermopile, which has not been calibrated.")
        stated = self._data.standard("thermopile", Thermopile).flatness
        sensitivity = self._sensitivity() * self._data.input(stated, "thermopile flatness", group="thermopile")
        return [signal / sensitivity for signal in self._thermopile_signals(point, cycles)]

    def _ions(self, point: ShortPoint) -> Uncertain:
        return self._data.input(
            point.multiple_ionisation, f"multiple ionisation at {point.wavelength:g} nm", group="gas"
        )

    def _gas(self, point: ShortPoint, cycle: int, fill: str) -> Rows:
        """What was typed for a filling, which may have served several wavelengths in one step."""
        rows = self._rows(GAS, point, cycle=cycle, fill=fill)
        for step in self._rows(ION_CURRENTS, point, cycle=cycle, fill=fill)["step"][:1]:
            rows = rows if len(rows) else self._tables[GAS.name].where(step=step, fill=fill)
        if not len(rows):
            raise AnalysisError(f"The {fill} pressure of cycle {cycle} at {point.wavelength:g} nm is not on record.")
        return rows

    def _fall(self, point: ShortPoint, cycle: int, lowest: Uncertain, low: Uncertain) -> Uncertain:
        """Secondary ionisation can only raise the flux that is found. Air in the chamber raises the lowest's more."""
        parts = []
        for fill in FILLS[:2]:
            rows = self._rows(ION_CURRENTS, point, cycle=cycle, fill=fill)
            both = Rows(rows.columns | {"both": rows["first"] + rows["second"]})
            signal = net_signal(both, "both", f"The chamber at {point.wavelength:g} nm", monitor=self._monitor)
            parts.append((signal.relative_u, signal.dof))
        u = math.hypot(*(part for part, _ in parts))
        return type_a(max(1 - value_of(low) / value_of(lowest), 0.0), u, effective_dof(parts), "low pressures")

    def _transmission(self, absorbed: ShortPoint, gas: Rows) -> Uncertain:
        chamber, data = self._data.standard("chamber", IonChamber), self._data
        label = f"cross-section at {absorbed.wavelength:g} nm"
        return plate_transmission(
            data.input(absorbed.cross_section, label, unit="Mbarn", group="gas") * 1e-22,
            float(gas["pressure"][-1]) * data.input(chamber.gauge, "pressure gauge", group="gas"),
            float(gas["temperature"][-1]) + data.input(chamber.thermometer, "thermometer", unit="K", group="gas"),
            data.input(chamber.plate_length, "plate length", unit="m", group="gas"),
        )

    def _short_beams(self, point: ShortPoint, cycles: list[int]) -> list[_Beam]:
        half = self._job.half_of(point) if point.second_order else None
        if half and half.wavelength not in self._efficiencies:
            raise AnalysisError(
                f"The second order at {point.wavelength:g} nm needs {half.wavelength:g} nm, which failed."
            )
        beams, name = [self._short_beam(point, half, cycle) for cycle in cycles], f"{point.wavelength:g} nm"
        secondary = [beam.secondary for beam in beams]
        self._secondary[point.wavelength] = _averaged(secondary, f"the secondary ionisation at {name}")
        if half:
            fractions = [beam.flux / (beam.flux + beam.half_flux) for beam in beams]
            self._fractions[point.wavelength] = _averaged(fractions, f"the first order at {name}")
        else:
            # With one order alone, the plates' ratio is a measurement of what the job states.
            departures = []
            for cycle in cycles:
                first, second = self._plates(point, cycle, "high")
                expected = self._transmission(point, self._gas(point, cycle, "high"))
                departures.append(second / first / expected - 1)
            self._absorption[f"the plates' ratio at {name}"] = _averaged(departures, f"the plates' ratio at {name}")
        return beams

    def _short_beam(self, point: ShortPoint, half: ShortPoint | None, cycle: int) -> _Beam:
        """Eqs. (6) to (12)."""
        gas = {fill: self._gas(point, cycle, fill) for fill in FILLS}
        plates = {fill: self._plates(point, cycle, fill) for fill in FILLS}
        primary = {fill: self._transmission(point, gas[fill]) for fill in FILLS}
        currents = {fill: sum(plates[fill]) for fill in FILLS}
        half_flux: Uncertain = 0.0
        if half:
            # At the low pressures secondary ionisation is left in, and goes with the extrapolation.
            ions = {fill: self._ions(half) for fill in FILLS}
            ions["high"] = ions["high"] * self._secondary[half.wavelength]
            halved = {fill: self._transmission(half, gas[fill]) for fill in FILLS}
            half_flux = second_order_flux(*plates["high"], primary["high"], halved["high"], ions["high"])
            currents = {fill: currents[fill] - ion_current(half_flux, halved[fill], ions[fill]) for fill in FILLS}
        lowest, low, high = (single_chamber_flux(currents[fill], primary[fill], self._ions(point)) for fill in FILLS)
        flux = at_zero_pressure([float(gas[fill]["pressure"][-1]) for fill in FILLS[:2]], [lowest, low])
        if value_of(flux) <= 0:
            raise AnalysisError(f"At {point.wavelength:g} nm the chamber leaves no first order. Check the pressures.")
        self._falls[f"{point.wavelength:g} nm, cycle {cycle}"] = self._fall(point, cycle, lowest, low)
        return _Beam(flux, half_flux, high / flux)
