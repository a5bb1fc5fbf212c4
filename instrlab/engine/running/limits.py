"""Holds a job against its station's limits and against sane bounds, before any instrument is touched."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, get_args

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from instrlab.core.errors import InputError, InstrumentError, suggestion
from instrlab.core.fields import Unit
from instrlab.core.quantities import convert, registry
from instrlab.core.roles.instrument import Instrument
from instrlab.core.setup import Setup

_YEAR = 365.25 * 86_400
MAX_STEPS = 10_000_000
MAX_BENCH_YEARS = 10
MAX_COUNT = 100_000_000
MAX_DURATION_YEARS = 100
_SI_UNITS = {"V": "V", "A": "A", "Hz": "Hz", "K": "K", "s": "s", "hPa": "Pa", "mm": "m", "nm": "m"}
"""The commonest units of settings, which spare a run the second that pint takes to start."""


class _Parameter(NamedTuple):
    """One number among a job's parameters."""

    path: tuple[str | int, ...]
    value: float
    unit: str
    bounded: bool
    """Whether the procedure states an upper limit of its own."""


def check_limits(setup: Setup, drivers: Mapping[str, Instrument]) -> None:
    """Raise `InputError` for a job that no bench could finish, or that asks an instrument for what it must not do."""
    parameters = list(_numbers(setup.procedure, ("parameters",), []))
    for parameter in parameters:
        _check_bounds(setup, parameter)
    _check_size(setup)
    for target, values in setup.procedure.planned_settings().items():
        role, _, name = target.partition(".")
        if role not in setup.procedure.roles():
            known = suggestion(role, setup.procedure.roles())
            raise InputError(f"{setup.job.procedure}: `planned_settings` names `{role}`, which is not a role. {known}")
        if role in setup.instruments:
            _check_setting(setup, drivers[setup.instruments[role]], name, values, parameters)


def unchecked_limits(setup: Setup) -> list[str]:
    """A sentence for each of the station's limits that the job cannot be held against before it runs."""
    planned = setup.procedure.planned_settings()
    return [
        f"{setup.job_source.name}: the station's limit on `{role}.{name.lower()}` was not checked, because"
        f" {setup.job.procedure} does not list it in `planned_settings`. A value beyond it will fail the run."
        for role, instrument in setup.instruments.items()
        for name in setup.station.instruments[instrument].limits
        if f"{role}.{name.lower()}" not in planned
    ]


def _numbers(node: object, path: tuple[str | int, ...], marks: list[Any]) -> Iterator[_Parameter]:
    if isinstance(node, BaseModel):
        for name, field in type(node).model_fields.items():
            yield from _numbers(getattr(node, name), (*path, field.alias or name), list(_marks(field)))
    elif isinstance(node, tuple | list | dict):
        for key, entry in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _numbers(entry, (*path, key), marks)
    elif isinstance(node, int | float):
        unit = next((mark.symbol for mark in marks if isinstance(mark, Unit)), "")
        yield _Parameter(path, node, unit, any(hasattr(mark, "le") or hasattr(mark, "lt") for mark in marks))


def _marks(declared: Any) -> Iterator[Any]:
    """All that a field is annotated with, also inside `| None` and `tuple[...]`."""
    yield declared
    parts = (*declared.metadata, declared.annotation) if isinstance(declared, FieldInfo) else get_args(declared)
    for part in parts:
        yield from _marks(part)


def _refusal(setup: Setup, path: tuple[str | int, ...], text: str) -> InputError:
    dotted = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")
    return InputError(f"{setup.job_source.name}: `{dotted}`: {text}", [(path, text)])


def _check_bounds(setup: Setup, parameter: _Parameter) -> None:
    if parameter.bounded:
        return
    remedy = "Correct it. A procedure that needs more states its own limit, with `le`."
    if parameter.unit == "s" and parameter.value > MAX_DURATION_YEARS * _YEAR:
        raise _refusal(setup, parameter.path, f"is more than the limit of {MAX_DURATION_YEARS} years. {remedy}")
    if isinstance(parameter.value, int) and not parameter.unit and parameter.value > MAX_COUNT:
        raise _refusal(setup, parameter.path, f"is more than {MAX_COUNT:,}, the limit for a count. {remedy}")


def _check_size(setup: Setup) -> None:
    try:
        steps, seconds = setup.procedure.estimate()
    except OverflowError:
        steps, seconds = 0, math.inf
    if steps > MAX_STEPS or not seconds <= MAX_BENCH_YEARS * _YEAR:
        raise InputError(
            f"{setup.job_source.name}: this job would take {steps:,} steps and {seconds / _YEAR:.3g} years, and the"
            f" limits are {MAX_STEPS:,} steps and {MAX_BENCH_YEARS} years. Check its counts, its times and their units."
        )


def _check_setting(
    setup: Setup, driver: Instrument, name: str, values: Sequence[float], parameters: list[_Parameter]
) -> None:
    # Another model in this role may not have the setting, and then a station cannot limit it either.
    declared = getattr(type(driver), "settings", None)
    setting = declared().get(name) if declared else None
    if setting is None:
        return
    si_unit = _si_unit(setting.unit)
    for value in values:
        try:
            # A conversion's last digit must not take a value past a limit that it equals.
            setting.encode(driver, float(f"{convert(value, si_unit, setting.unit):.14g}"))
        except InstrumentError as error:
            given = [each.path for each in parameters if each.value == value and each.unit == si_unit]
            raise _refusal(setup, given[0] if len(given) == 1 else ("parameters",), str(error)) from None


def _si_unit(unit: str) -> str:
    if not unit or unit.startswith("dB"):
        return unit
    return _SI_UNITS.get(unit) or f"{registry().Quantity(1.0, unit).to_base_units().units:~C}"
