"""The base of every procedure: parameters, roles, tables and plots, declared once."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar, cast

from pydantic import ConfigDict, PrivateAttr

from instrlab.core.context import Context
from instrlab.core.method import StatedMethod
from instrlab.core.plot import LivePlot, Plot
from instrlab.core.report import Report
from instrlab.core.run import Run
from instrlab.core.rundata import RunData
from instrlab.core.section import Section
from instrlab.core.station import Standard
from instrlab.core.table import Table

R = TypeVar("R")


class Role(Generic[R]):
    """An instrument that a procedure needs. During `acquire` the attribute is that instrument's driver.

    Args:
        kind: What the driver must be: a role such as `Voltmeter`, a runtime-checkable `Protocol`, or a driver's class.
        optional: Whether the station may leave it out. Ask `Procedure.has` before using such a role.
    """

    def __init__(self, kind: type[R], *, optional: bool = False) -> None:
        self.kind = kind
        self.optional = optional
        self.name = ""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, procedure: "Procedure | None", owner: type) -> R:
        if procedure is None:
            return self  # type: ignore[return-value]
        return cast(R, Procedure.instrument_in(procedure, self.name))


class Estimate(NamedTuple):
    """How many steps a job is expected to take, and how long on the bench."""

    steps: int
    """The number of steps."""
    seconds: float
    """The time on the bench, in s."""


class Procedure(Section):
    """A measurement method. Its pydantic fields are the job's parameters, and its docstring describes it.

    A subclass also declares a `Role` for each instrument and a `Table` for each kind of reading. It defines `acquire`
    and `analyse`. The other methods are optional.
    """

    model_config = ConfigDict(ignored_types=(Role, Table))

    live_plots: ClassVar[tuple[LivePlot, ...]] = ()
    """What the window draws while the rows arrive."""
    max_gap: ClassVar[float] = 900.0
    """The longest hold-up, in seconds, that one measurement may span: see `measurement_of`."""
    _drivers: dict[str, Any] = PrivateAttr(default_factory=dict)
    _present: frozenset[str] = PrivateAttr(default=frozenset())

    def acquire(self, run: Run) -> None:
        """Take the readings, in steps. Every procedure defines this.

        After a link fault or a crash it is called again from the top, and finished steps are skipped. So each step must
        set all that it relies on, and state passes between steps in their return values, never on `self`.

        Args:
            run: Takes the steps, stores the rows, waits and asks the operator.

        Raises:
            InstrumentError: The bench cannot go on. The readings so far are kept, and the run can be resumed.
        """
        raise NotImplementedError(f"{type(self).__name__} must define acquire")

    def analyse(self, data: RunData) -> Report:
        """Turn the stored readings into results. Every procedure defines this.

        It touches no instrument, file or clock, so that the same run always gives the same report. It is also called on
        unfinished runs.

        Args:
            data: The run's rows, standards and instrument corrections.

        Returns:
            The results with their checks, plots and notes.

        Raises:
            AnalysisError: The readings support no result. This becomes a failed check.
        """
        raise NotImplementedError(f"{type(self).__name__} must define analyse")

    def stated_method(self) -> StatedMethod | None:
        """What the certificate says of the method, its conditions and its tables.

        Without it, the method is the docstring's first paragraph, the tables are plain, and the notes are printed.
        """
        return None

    def estimate(self) -> Estimate:
        """The expected size of this job, for the dry run and the progress bar. Zero means unknown.

        Count the waits, the integrations, the travel and the operator's work. The engine adds the `exchanges`.
        """
        return Estimate(0, 0.0)

    def exchanges(self) -> Mapping[str, float]:
        """About how many queries each role's instrument will answer, and under "operator" how many prompts there are.

        The dry run adds a typical time for each, by the bus that the station names. A command with no reply is half.
        """
        return {}

    def planned_settings(self) -> Mapping[str, Sequence[float]]:
        """The values that the job will set, so that one beyond a limit is refused before any instrument is touched.

        Each key is a role and its driver's setting, as a station's `limits` name it: `{"source.amplitude":
        [self.drive]}`. Values are in SI units, and levels in the setting's own decibels. A range needs only its ends.
        """
        return {}

    def needed_corrections(self, setup: Context) -> Mapping[str, Sequence[str]]:
        """The corrections that `analyse` will require, so that a missing one is named before the run.

        Args:
            setup: The job and its station.

        Returns:
            For each role, keys of its instrument's `calibration`, as in `{"balance": ["gain"]}`. A role that the
            station does not fill is passed over.
        """
        return {}

    def fitted_to(self, setup: Context) -> Self:
        """This procedure with the parameters that it chooses from the station, such as which standards to use.

        The run stores them like the job's own. It is called again whenever the run is opened, so return `self` if they
        are filled in already.

        Args:
            setup: The job and its station.

        Raises:
            InputError: The station cannot do the job.
        """
        return self

    def further_roles(self) -> Mapping[str, Role[Any]]:
        """Roles that depend on the parameters, each under its instrument's name. `instrument_in` gives the driver."""
        return {}

    def instrument_in(self, role: str) -> Any:
        """The driver that fills a role, during `acquire`. Raises RuntimeError if there is none."""
        try:
            driver = self._drivers[role]
        except KeyError:
            raise RuntimeError(f"`{role}` is not connected: use it in `acquire`, if `self.has` it") from None
        # A PyMeasure instrument reaches the procedure as itself, without the engine's wrapping.
        return driver.stock if hasattr(type(driver), "stock_class") else driver

    def plan_in_words(self) -> Sequence[str]:
        """The lines that a dry run prints of what the job will do."""
        return ()

    def worksheet_lines(self) -> Sequence[Mapping[str, str | int]]:
        """The lines of a form for typed readings, which `init` writes: cells by column title, with "" for a blank."""
        return ()

    def checklist_lines(self, finished: Mapping[str, Any], step: str) -> Sequence[Mapping[str, str]]:
        """What is done and what is still to do, which the window shows beside a run.

        Args:
            finished: What each finished step returned, by its name.
            step: The step in hand; empty if there is none.

        Returns:
            The cells of each line by column title. The cell `State` begins with "done" for a line that is ticked off,
            and with "now" for one that is being worked on.
        """
        return ()

    def standards(self) -> Mapping[str, type[Standard]]:
        """The station's standards that this job uses, each with the model that it must fit."""
        return {}

    def check_setup(self, setup: Context, *, connected: bool) -> None:
        """Refuse a job that does not fit the station, before any instrument is touched.

        Args:
            setup: The job and its station.
            connected: Whether instruments are about to be used. It is false for typed readings, and when a stored run
                is opened.

        Raises:
            InputError: The job does not fit. Say why, and what to change.
        """

    def preview(self, data: RunData) -> list[Plot]:
        """Plots of a run in progress, from the `data` so far. By default they are those of `analyse`.

        Raises:
            AnalysisError: There is too little to show yet.
        """
        return self.analyse(data).plots

    def main_tables(self) -> list[str]:
        """The tables that a NeXus viewer should open first, best first. By default, those of the live plots."""
        against_time_last = sorted(self.live_plots, key=lambda plot: plot.x == "time")
        return list(dict.fromkeys(plot.table for plot in against_time_last))

    def measurement_of(self, step: str) -> str:
        """The name of the measurement that a step is part of, given the step's name.

        The steps of one measurement belong together. A hold-up longer than `max_gap` between its readings fails the
        check `continuity`, and `redo` takes all of its steps again, so it must include whatever sets the bench up for
        it. Return `step` if each step stands alone. The default, an empty name, makes the whole run one measurement.
        """
        return ""

    def depends_on(self, step: str, earlier: str) -> bool:
        """Whether `step` must be taken again when the step `earlier`, of another measurement, is."""
        return False

    def has(self, role: str) -> bool:
        """Whether the station fills an optional role."""
        return role in self._present

    @classmethod
    def roles(cls) -> dict[str, Role[Any]]:
        """The declared roles, by name."""
        return cls._declared(Role)

    @classmethod
    def tables(cls) -> dict[str, Table]:
        """The declared tables, by name."""
        return {table.name: table for table in cls._declared(Table).values()}

    @classmethod
    def _declared(cls, kind: type[R]) -> dict[str, R]:
        attributes = {name: value for base in reversed(cls.__mro__) for name, value in vars(base).items()}
        return {name: value for name, value in attributes.items() if isinstance(value, kind)}
