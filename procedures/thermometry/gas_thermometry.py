"""The procedure `gas-thermometry`."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, ClassVar, NamedTuple

from instrlab import (
    AcousticSweeper,
    AnalysisError,
    Column,
    Condition,
    Context,
    Estimate,
    InputError,
    InstrumentError,
    LivePlot,
    LockIn,
    MicrowaveSweeper,
    NetworkAnalyser,
    Part,
    PlatinumStandard,
    PressureController,
    Procedure,
    RatioVoltmeter,
    Report,
    ResultTable,
    Role,
    Run,
    RunData,
    SineSource,
    Standard,
    StatedMethod,
    Table,
    TemperatureController,
)
from instrlab.analysis.thermometry import (
    GasState,
    Sample,
    check_isotherm,
    predicted_line,
    predicted_triplet,
    relaxation_time,
    thermometer_noise,
)
from procedures.thermometry.analysis import Analysis
from procedures.thermometry.conditions import STATE_COLUMNS, Conditioner, Controls
from procedures.thermometry.parameters import IsothermPlan, MicrowaveMode, Parameters
from procedures.thermometry.standards import Resistor, Resonator
from procedures.thermometry.states import Gauges, IsothermStates
from procedures.thermometry.sweeps import IsothermSweeps
from procedures.thermometry.tracking import Trail, find_line

_TYPICAL_HALF_WIDTH = 0.7
"""In Hz, for the estimate."""
_CYLINDER_LAG = 0.65
"""In relaxation times. Longitudinal modes weight the whole volume evenly, and the gas near the wall lags less: the heat
equation gives 0.62 for a length of two radii, and 0.72 for a long tube. A sphere's radial modes give 1.0 to 1.1."""
_POINT = {"isotherm": Column(str), "setpoint": Column(float, "Pa")}
_SWEEP = {**_POINT, "mode": Column(str)}


class StatePoint(NamedTuple):
    """One pressure on one isotherm, with the gas and the size that are expected there. A sphere has no length."""

    isotherm: IsothermPlan
    pressure: float
    gas: GasState
    radius: float
    length: float
    conditioner: Conditioner

    @property
    def columns(self) -> dict[str, Any]:
        return {"isotherm": self.isotherm.name, "setpoint": self.pressure}

    def __str__(self) -> str:
        return f"{self.isotherm.name}, {self.pressure / 1e3:.15g} kPa"


class GasThermometry(Parameters, Procedure):
    """Measures acoustic and microwave resonances of a gas-filled cavity on isotherms, for T and T − T90."""

    source = Role(SineSource)
    lockin = Role(LockIn)
    analyser = Role(NetworkAnalyser)
    thermostat = Role(TemperatureController)
    regulator = Role(PressureController)
    voltmeter = Role(RatioVoltmeter)

    approach = Table(**_POINT, **STATE_COLUMNS, controller=Column(float, "K"), t90=Column(float, "K"))
    state = Table(**_SWEEP, moment=Column(str), **STATE_COLUMNS)
    acoustic_search = Table(**_SWEEP, **AcousticSweeper.COLUMNS)
    acoustic = Table(**_SWEEP, **AcousticSweeper.COLUMNS)
    microwave_search = Table(**_SWEEP, **MicrowaveSweeper.COLUMNS)
    microwave = Table(**_SWEEP, **MicrowaveSweeper.COLUMNS)
    live_plots: ClassVar = (
        LivePlot("Temperature", "approach", "time", "t90", by="isotherm"),
        LivePlot("Pressure", "state", "time", "pressure", by="isotherm"),
        LivePlot("Acoustic sweeps", "acoustic", "frequency", "signal", by="mode"),
        LivePlot("Microwave sweeps", "microwave", "frequency", "response", by="mode"),
    )

    max_gap = 3600.0
    """Each sweep has its own temperature and pressure, but the modes of a point share one filling of gas."""

    def standards(self) -> Mapping[str, type[Standard]]:
        return {"resonator": Resonator, "thermometer": PlatinumStandard, "resistor": Resistor}

    def check_setup(self, setup: Context, *, connected: bool) -> None:
        """Refuse modes that the resonator does not have, and a state in which the gas condenses."""
        resonator = setup.standard("resonator", Resonator)
        try:
            for name in (*(mode.name for mode in self.acoustic_modes), *(mode.name for mode in self.microwave_modes)):
                resonator.require_own(name)
            # A stored run must open. Its analysis fails an isotherm on which the gas condenses.
            for isotherm in self.isotherms if connected else ():
                coldest = isotherm.temperature - self.temperature_tolerance
                self.properties().require_uncondensed(coldest, max(self.pressures_of(isotherm)))
        except (ValueError, AnalysisError) as error:
            raise InputError(f"{setup.job_source.name}: {str(error).rstrip('.')}.") from None
        if all(mode.is_unresolved for mode in self.microwave_modes) and not resonator.eccentricities:
            raise InputError(
                f"{setup.station_source.name}: no triplet is resolved, so state `standards.resonator.eccentricities`."
            )

    def needed_corrections(self, setup: Context) -> dict[str, list[str]]:
        return {
            "source": ["timebase"],
            "analyser": ["timebase"],
            "regulator": ["gain", "offset"],
            "voltmeter": ["ratio", "offset", "offset_2"],
        }

    def planned_settings(self) -> dict[str, list[float]]:
        return {
            "source.amplitude": [self.drive],
            "analyser.power": [self.power],
            "analyser.points": [self.points],
            "thermostat.setpoint": [isotherm.temperature for isotherm in self.isotherms],
            "regulator.pressure": [plan.pressure for plan in self.pressures],
        }

    def estimate(self) -> Estimate:
        """It takes `soak` to suit the highest pressure, in proportion to which the gas relaxes."""
        points = sum(len(self.pressures_of(isotherm)) for isotherm in self.isotherms)
        reading, modes = self.cycles * 4 / 50, (len(self.acoustic_modes), len(self.microwave_modes))
        acoustic, microwave = self.seconds_for(_TYPICAL_HALF_WIDTH, search=True), self.trace_seconds(search=False)
        if self.timing == "adaptive":
            acoustic, microwave = max(acoustic, self.state_readings * reading), max(microwave, reading)
            plans = [self.pressures_of(isotherm) for isotherm in self.isotherms]
            soaks = sum(self.soak * (1 / 7 + sum(each[1:]) / max(each)) for each in plans)
        else:
            acoustic, microwave = acoustic + 2 * self.state_readings * reading, microwave + 2 * reading
            soaks = 1.1 * self.soak * points
        sweeps = points * (modes[0] * acoustic + modes[1] * microwave)
        return Estimate(points * (1 + sum(modes)), len(self.isotherms) * self.approach_time + soaks + sweeps)

    def measurement_of(self, step: str) -> str:
        """The settling and all the modes at one temperature and pressure."""
        return step.partition(" kPa: ")[0] + " kPa"

    def acquire(self, run: Run) -> None:
        resonator = run.standard("resonator", Resonator)
        thermometer = run.standard("thermometer", PlatinumStandard).nominal()
        for isotherm in self.isotherms:
            try:
                thermometer.resistance(isotherm.temperature)
            except AnalysisError as error:
                raise InputError(f"The isotherm {isotherm.name}: {error}") from None
        controls = Controls(self.thermostat, self.regulator, self.voltmeter)
        conditioner = Conditioner(run, controls, self, thermometer, run.standard("resistor", Resistor).resistance.value)
        sample = Sample(self.properties(), self.molar_mass.value, exact=True)
        trails: dict[str, Any] = {}
        for isotherm in self.isotherms:
            radius, length = resonator.size_at(isotherm.temperature)
            spans: dict[str, list[float]] = {}
            for pressure in self.pressures_of(isotherm):
                gas = sample.state(isotherm.temperature, pressure)
                point = StatePoint(isotherm, pressure, gas, radius, length, conditioner)
                run.step(f"{point}: settle", self._settle, run, point)
                for mode in self.microwave_modes:
                    name = mode.name
                    spans[name] = run.step(f"{point}: {name}", self._microwave, run, point, mode, spans.get(name))
                for name in (mode.name for mode in self.acoustic_modes):
                    trail = Trail(*trails[name]) if trails.get(name) else None
                    trails[name] = run.step(f"{point}: {name}", self._line, run, point, name, trail)

    def _settle(self, run: Run, point: StatePoint) -> None:
        state = point.isotherm.temperature, point.pressure
        if point.conditioner.is_holding(*state):
            return
        self.source.set_output(False)
        record = partial(run.record, self.approach, **point.columns)
        if self.timing == "adaptive":
            lead_in = partial(run.record, self.state, mode="", moment="soak", **point.columns)
            point.conditioner.settle_for(
                relaxation_time(point.gas, point.radius, point.length), *state, record, lead_in
            )
        else:
            point.conditioner.settle(*state, record)

    @contextlib.contextmanager
    def _reading_the_state(
        self, run: Run, point: StatePoint, mode: str, count: int
    ) -> Iterator[Callable[[float], None]]:
        """Read it on each side of a sweep, or else during it. The sweep must use the `wait` that this gives."""
        record = partial(run.record, self.state, mode=mode, **point.columns)
        if self.timing == "adaptive":
            with point.conditioner.watching(count, partial(record, moment="during")) as wait:
                yield wait
        else:
            point.conditioner.read(count, partial(record, moment="before"))
            yield run.wait
            point.conditioner.read(count, partial(record, moment="after"))

    def _microwave(self, run: Run, point: StatePoint, mode: MicrowaveMode, span: list[float] | None) -> list[float]:
        """Sweep a mode. `span` is what the last pressure of this isotherm returned: where it lies, relatively."""
        self._settle(run, point)
        record = partial(run.record, mode=mode.name, **point.columns)
        predicted, half_width = predicted_triplet(point.gas, mode.name, point.radius, point.length)
        if span is None:
            sweeper = MicrowaveSweeper(self.analyser, self, partial(record, self.microwave_search))
            found = sweeper.find(predicted, half_width, max(self.search * predicted, 3 * half_width), mode.lines)
            if found is None:
                raise self._not_found(mode.name, predicted, "the antennas' cables")
            span = [edge / predicted for edge in found]
        sweeper = MicrowaveSweeper(self.analyser, self, partial(record, self.microwave))
        with self._reading_the_state(run, point, mode.name, 1):
            sweeper.sweep(span[0] * predicted, span[1] * predicted)
        return span

    def _line(self, run: Run, point: StatePoint, mode: str, trail: Trail | None) -> Trail | None:
        """Find and sweep an acoustic mode."""
        self._settle(run, point)
        record = partial(run.record, mode=mode, **point.columns)
        predicted = predicted_line(point.gas, mode, point.radius, point.length)
        sweeper = AcousticSweeper(run, self.source, self.lockin, self, partial(record, self.acoustic_search))
        line = find_line(sweeper, predicted, trail, self.search)
        if line is None:
            # A shell resonance can swallow any one mode. If the very first is missing, the bench is at fault.
            if trail is None and mode == self.acoustic_modes[0].name:
                raise self._not_found(mode, predicted[0], "the gas and the transducers' cables")
            run.note(f"{mode} was not found at {point}.")
            return trail
        with self._reading_the_state(run, point, mode, self.state_readings) as wait:
            sweeper = AcousticSweeper(run, self.source, self.lockin, self, partial(record, self.acoustic), wait=wait)
            swept = sweeper.sweep(line)
        return Trail(swept.frequency / predicted[0], swept.noise) if swept else trail

    def _not_found(self, mode: str, frequency: float, suspects: str) -> InstrumentError:
        return InstrumentError(
            f"{mode} was not found within {self.search:.2%} of {frequency:.7g} Hz. Check {suspects}, and resume; or"
            " correct the resonator's `radius` or raise `search`, and start again."
        )

    def stated_method(self) -> StatedMethod:
        parts = []
        for isotherm in self.isotherms:
            how = f"relative to {isotherm.relative_to}" if isotherm.relative_to else "absolute"
            details = [Condition("T90", isotherm.temperature, "K"), Condition("measurement", how)]
            parts.append(Part(isotherm.name, details))
        return StatedMethod(
            "The thermodynamic temperature T was found from the acoustic and microwave resonances of a gas-filled"
            " cavity, extrapolated to zero pressure along each isotherm.",
            ["M. R. Moldover et al., Metrologia 51 (2014) R1"],
            conditions=[
                Condition("gas", self.gas),
                Condition("molar mass", self.molar_mass.value * 1e3, "g/mol", U=2e3 * self.molar_mass.u),
            ],
            tables=[ResultTable({"T": "T", "T_minus_T90": "T − T90"}, details=["T90", "measurement"])],
            remarks=["T90 is the temperature on the ITS-90 that the platinum thermometer gives."],
            part_key="isotherm",
            parts=parts,
            item_roles=["thermometer"],
        )

    def _relaxations(self, plan: IsothermPlan, size: tuple[float, float]) -> dict[float, float]:
        """The gas's relaxation time in s at each of an isotherm's pressures."""
        sample = Sample(self.properties(), self.molar_mass.value, exact=True)
        return {each: relaxation_time(sample.state(plan.temperature, each), *size) for each in self.pressures_of(plan)}

    def analyse(self, data: RunData) -> Report:
        report, fits, states, soaks = Report(), {}, {}, {}
        acoustic, microwave = data.rows(self.acoustic), data.rows(self.microwave)
        resonator, gauges = data.standard("resonator", Resonator), Gauges(data)
        analysis = Analysis(self, data, resonator.cavity(data, acoustic["frequency"], microwave["frequency"].ravel()))
        for plan in self.isotherms:
            state, approach = (data.rows(table).where(isotherm=plan.name) for table in (self.state, self.approach))
            try:
                if not len(state):
                    raise AnalysisError("It has no sweeps.")
                relaxations = self._relaxations(plan, resonator.size_at(plan.temperature))
                factor = _CYLINDER_LAG if resonator.length else 1.0
                lags = {pressure: factor * relaxation for pressure, relaxation in relaxations.items()}
                states[plan.name] = IsothermStates(self, plan, state, approach, gauges, lags)
                soaks[plan.name] = self.hold(max(relaxations.values())) if self.timing == "adaptive" else self.soak
            except AnalysisError as error:
                report.check(f"analysis {plan.name}", False, str(error))
        for own, noise in zip(states.values(), thermometer_noise([own.series for own in states.values()]), strict=True):
            own.noise = noise
        spikes, lagging = [], {}
        for plan in (plan for plan in self.isotherms if plan.name in states):
            own = states[plan.name]
            sweeps = IsothermSweeps(self, plan, acoustic, microwave, own)
            spikes += [*sweeps.notes, *own.notes]
            try:
                fit = fits[plan.name] = analysis.fit(plan, *(sweeps.lagging if self.corrects_lag() else sweeps.prompt))
                if not self.corrects_lag():
                    lagging[plan.name] = analysis.fit(plan, *sweeps.lagging)
            except AnalysisError as error:
                report.checks += [sweeps.check([]), *own.checks()]
                report.check(f"analysis {plan.name}", False, str(error))
                continue
            report.checks += [sweeps.check(list(fit.left_out)), *own.checks()]
            check_isotherm(report, fit, tolerance=self.tolerance, soak=soaks[plan.name])
        analysis.add_results(report, fits)
        if lagging:
            analysis.judge_lag(report, lagging)
        report.notes += spikes
        return report
