"""The procedure `far-uv`, after Canfield and Swanson, J. Res. NBS 92 (1987) 97."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import ClassVar

from instrlab import (
    BiasSource,
    Condition,
    Context,
    Estimate,
    InputError,
    InstrumentError,
    LivePlot,
    LockIn,
    Monochromator,
    Picoammeter,
    Procedure,
    Prompt,
    Report,
    ResultTable,
    Role,
    Run,
    RunData,
    Stage,
    Standard,
    StatedMethod,
)
from procedures.radiometry.beam import View, beam_for
from procedures.radiometry.changer import Arrangement, Changer
from procedures.radiometry.far_uv_analysis import EfficiencyAnalysis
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
)
from procedures.radiometry.far_uv_thermopile import ChoppedThermopile
from procedures.radiometry.pacing import DECAYS
from procedures.radiometry.parameters import NM, relative_u
from procedures.radiometry.signals import Channel, Channels, Record
from procedures.radiometry.standards import IonChamber, Thermopile

_BIAS_SECONDS, _WHEEL_SECONDS = 0.8, 1.6
"""For the estimate: to switch the bias on and off, and what a blank in a wheel takes beyond a shutter."""
_TYPING_TRIES = 3
_ICE_POINT = 273.15


class FarUv(FarUvSettings, Procedure):
    """Gives a photodiode's quantum efficiency against a rare-gas ionisation chamber, and through a thermopile."""

    monochromator = Role(Monochromator)
    diode = Role(Picoammeter)
    plate1 = Role(Picoammeter)
    plate2 = Role(Picoammeter)
    bias = Role(BiasSource)
    lockin = Role(LockIn, optional=True)
    monitor = Role(Picoammeter, optional=True)
    stage = Role(Stage, optional=True)

    photocurrents, ion_currents, gas, thermopile, decays = PHOTOCURRENTS, ION_CURRENTS, GAS, THERMOPILE, DECAYS
    live_plots: ClassVar = (
        LivePlot("Photocurrent", "photocurrents", "time", "current", by="nominal"),
        LivePlot("First plate", "ion_currents", "time", "first", by="fill"),
    )

    max_gap = 3600.0
    """Filling and pumping the chamber come between the readings of a cycle."""

    def standards(self) -> Mapping[str, type[Standard]]:
        wanted = (("chamber", IonChamber, self.short), ("thermopile", Thermopile, self.transfer))
        return {name: model for name, model, points in wanted if points}

    def check_setup(self, setup: Context, *, connected: bool) -> None:
        if setup.job_source.folder is None:
            return  # a stored run must still open, and its analysis names the fault
        if faults := list(filter(None, map(self.gas_fault, self.points()))):
            raise InputError(f"{setup.job_source.name}: {' '.join(faults)}")

    def needed_corrections(self, setup: Context) -> dict[str, list[str]]:
        has_chamber = any(self.gas_of(point) for point in self.points())
        return {role: ["gain"] for role in (("diode", "plate1", "plate2") if has_chamber else ("diode",))}

    def planned_settings(self) -> dict[str, list[float]]:
        positions = [self.positions.diode, self.positions.chamber]
        if self.thermopile_calibration or self.transfer:
            positions.append(self.positions.thermopile)
        return {
            "bias.source_voltage": [self.diode_bias, self.chamber_bias],
            "stage.position": positions,
            "monochromator.wavelength": [point.wavelength * 1e-9 for point in self.points()],
        }

    def _counts(self) -> tuple[int, int, int]:
        """One cycle of all points: its signals of the picoammeters, those of the thermopile, and the stage's moves."""
        signals = 2 * len(self.points()) + len(self.double_chamber) + len(FILLS) * len(self.short)
        chopped = 2 * sum(map(self.uses_thermopile, self.points()))
        moves = sum(
            2 * bool(self.gas_of(group[0])) + 2 * any(map(self.uses_thermopile, group)) for group in self.groups()
        )
        return signals, chopped, moves

    def estimate(self) -> Estimate:
        signals, chopped, moves = self._counts()
        seconds = signals * (self.signal_seconds(2 * self.cycles) + _BIAS_SECONDS + _WHEEL_SECONDS)
        if self.timing == "adaptive":
            seconds += signals * self.settling
        seconds += chopped * (ChoppedThermopile.seconds(self) + _WHEEL_SECONDS)
        if self.has("stage"):
            seconds += moves * self.stage_seconds(self.positions.chamber - self.positions.diode)
        return Estimate(self.cycles * len(self.groups()), self.cycles * seconds)

    def exchanges(self) -> Mapping[str, float]:
        signals, chopped, moves = (self.cycles * count for count in self._counts())
        prompts = len({point.source for point in self.points() if point.source})
        for first, *_ in self.groups():
            if self.gas_of(first):
                prompts += self.cycles * (2 * len(FILLS) + 1 if isinstance(first, ShortPoint) else 2)
        counts = {"monochromator": 8 * (signals + chopped), "diode": signals * (3 * self.signal_readings() + 15)}
        return counts | (
            {"stage": 9 * moves, "operator": prompts} if self.has("stage") else {"operator": prompts + moves}
        )

    def measurement_of(self, step: str) -> str:
        """Each cycle cancels the source's drift by itself."""
        return step

    def acquire(self, run: Run) -> None:
        if self.thermopile_calibration and not self.has("lockin"):
            raise InstrumentError("The thermopile needs a lock-in. Add `[instruments.lockin]` to the station.")
        for point in self.points():
            self.monochromator.check_wavelength(point.wavelength * NM)
        bench = _Bench(self, run)
        for group in self.groups():
            wavelengths = " and ".join(f"{point.wavelength:.10g}" for point in group)
            for cycle in range(1, self.cycles + 1):
                run.step(f"{wavelengths} nm, cycle {cycle}", bench.cycle, group, cycle)

    def stated_method(self) -> StatedMethod:
        return StatedMethod(
            "The photodiode was compared with a rare-gas ionisation chamber, directly or through a thermopile.",
            ["L. R. Canfield and N. Swanson, J. Res. Natl. Bur. Stand. 92 (1987) 97"],
            [Condition("anode voltage", self.diode_bias, "V"), Condition("beam size")],
            [ResultTable({"quantum_efficiency": "Quantum efficiency"})],
            remarks=["The quantum efficiency is in electrons per incident photon."],
        )

    def analyse(self, data: RunData) -> Report:
        return EfficiencyAnalysis(self, data, monitor=self.has("monitor")).report()


class _Bench:
    """The bias is off whenever the stage moves or the operator handles the gas."""

    def __init__(self, job: FarUv, run: Run) -> None:
        self._job, self._run = job, run
        job.bias.set_bias(None)
        self._beam = beam_for(run, job.monochromator, job)
        monitor = Channel(job.monitor, "monitor") if job.has("monitor") else None
        self._diode = Channels(job, current=Channel(job.diode, "photodiode", job.linear_limit), monitor=monitor)
        first, second = Channel(job.plate1, "first plate"), Channel(job.plate2, "second plate")
        self._plates = Channels(job, first=first, second=second, monitor=monitor)
        only_monitor = Channels(job, monitor=monitor)
        self._stage = Changer(run, job.stage if job.has("stage") else None)
        self._source, self._gas = Arrangement(run, "source"), Arrangement(run, "gas")
        if job.thermopile_calibration:
            self._thermopile = ChoppedThermopile(run, job, job.lockin, self._beam, only_monitor)

    def cycle(self, group: Sequence[FarUvPoint], cycle: int) -> None:
        """The diode, and any thermopile, are read on both sides of the chamber, which cancels a steady drift."""
        first, chopped = group[0], list(filter(self._job.uses_thermopile, group))
        if first.source:
            self._source.require(f"For {first.wavelength:g} nm, set up: {first.source}.", source=first.source)
        for point in group:
            self._read_diode(point, cycle)
        for point in chopped:
            self._read_thermopile(point, cycle, backwards=False)
        if isinstance(first, ChamberPoint):
            self._place("chamber")
            text = f"Let {first.gas} into the chamber, at the pressure for which the job states its absorption."
            self._gas.require(text, gas=first.gas, fill="double")
            self._read_chamber(group, cycle, "double")
        elif isinstance(first, ShortPoint):
            self._place("chamber")
            for fill, pressure in self._job.pressures().items():
                self._fill(first.wavelength, cycle, fill, pressure)
                self._read_chamber(group, cycle, fill)
        for point in reversed(chopped):
            self._read_thermopile(point, cycle, backwards=True)
        for point in reversed(group):
            self._read_diode(point, cycle)

    def _place(self, what: str) -> None:
        if what != "chamber":
            self._gas.require("Pump the gas out of the detector chamber.", gas=None)
        self._stage.place(what, getattr(self._job.positions, what), f"Put the {what} in the beam.")

    def _fill(self, wavelength: float, cycle: int, fill: str, nominal: float) -> None:
        """One row serves all the wavelengths of a group, so that one correction does too."""
        gas = self._job.short_gas
        self._gas.require(f"Fill the chamber with {gas} to about {nominal:g} Pa.", gas=gas, pressure=nominal)
        text = "Read the gas's pressure and temperature."
        for _ in range(_TYPING_TRIES):
            typed = self._run.ask(Prompt(text, {"pressure": "Pa", "temperature": "degC"}, action="gauges"))
            if 0.85 < typed["pressure"] / nominal < 1.15 and 0 < typed["temperature"] < 60:
                state = {"pressure": typed["pressure"], "temperature": typed["temperature"] + _ICE_POINT}
                self._run.record(GAS, nominal=wavelength, cycle=cycle, fill=fill, **state)
                return
            text = f"The pressure must be within 15 % of {nominal:g} Pa, and the gas at 0 to 60 °C. Read them again."
        raise InstrumentError(f"The gas was given as {typed['pressure']:g} Pa and {typed['temperature']:g} °C. {text}")

    def _rest(self, point: FarUvPoint) -> float:
        """A part of the relative standard uncertainty that no averaging lowers."""
        if isinstance(point, ShortPoint):
            # The extrapolation to zero pressure about doubles the noise.
            return relative_u(self._job.uniformity, point.cross_section, point.multiple_ionisation) / 2
        if isinstance(point, ChamberPoint):
            return relative_u(self._job.uniformity, point.gas_absorption)
        return relative_u(self._job.uniformity, self._run.standard("thermopile", Thermopile).flatness)

    def _biased(self, volts: float, record: Record, view: View, wavelength: float) -> None:
        self._job.bias.set_bias(volts)
        if self._job.timing == "adaptive":
            # The beam learns only how the detectors follow the light, and not how the charging current dies away.
            self._run.wait(self._job.settling)
        self._beam.measure(record, view, wavelength)
        self._job.bias.set_bias(None)

    def _read_diode(self, point: FarUvPoint, cycle: int) -> None:
        self._place("diode")
        record = partial(self._run.record, PHOTOCURRENTS, cycle=cycle)
        self._biased(self._job.diode_bias, record, View("diode", self._diode, self._rest(point)), point.wavelength)

    def _read_chamber(self, group: Sequence[FarUvPoint], cycle: int, fill: str) -> None:
        record = partial(self._run.record, ION_CURRENTS, cycle=cycle, fill=fill)
        for point in group:
            self._biased(self._job.chamber_bias, record, View(fill, self._plates, self._rest(point)), point.wavelength)

    def _read_thermopile(self, point: FarUvPoint, cycle: int, *, backwards: bool) -> None:
        self._place("thermopile")
        # The thermopile's own responsivity is a result too, which the cathode's uniformity does not enter.
        rest = relative_u(point.gas_absorption) if isinstance(point, ChamberPoint) else self._rest(point)
        record = partial(self._run.record, THERMOPILE, cycle=cycle)
        self._thermopile.measure(record, point.wavelength, rest, backwards=backwards)
