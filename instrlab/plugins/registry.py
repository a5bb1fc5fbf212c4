"""Finds drivers, procedures and simulators by name: the shipped ones, a lab's package, and a station's own files."""

import contextlib
import functools
import importlib
import re
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from importlib.metadata import EntryPoint, EntryPoints, entry_points
from typing import Any, Literal, Protocol

from instrlab.core.errors import InputError, suggestion
from instrlab.core.libraries import raise_if_import_failed
from instrlab.plugins import shipped
from instrlab.plugins.errors import wrap_errors

Kind = Literal["drivers", "procedures", "simulators", "apparatus", "simulation", "probe"]

PYMEASURE_INSTRUMENTS = "pymeasure.instruments"


class OwnCode(Protocol):
    """The Python files that one station names."""

    def may_define(self, kind: Kind, name: str) -> bool:
        """Whether they hold a class of that name, as far as can be told without running them."""

    def names(self, kind: Kind) -> list[str]:
        """Their classes' names. Files that have not been accepted are not run, and give those of every kind."""

    def classes(self, kind: Kind) -> Mapping[str, type]:
        """Their classes by name. This runs the files, or refuses to."""


_offered: OwnCode | None = None
_in_use: ContextVar[OwnCode | None] = ContextVar("the station's own code", default=None)


def offer(code: OwnCode) -> None:
    """Make a station's classes known to `find` and `names`, in place of those of the station loaded before it."""
    global _offered
    _offered = code


@contextlib.contextmanager
def using(code: OwnCode) -> Iterator[None]:
    """Within this, `find` knows one station's classes and no other's, so that a run uses only code that it stores."""
    token = _in_use.set(code)
    try:
        yield
    finally:
        _in_use.reset(token)


@functools.cache
def _all_entry_points() -> EntryPoints:
    return entry_points()  # type: ignore[return-value]


@functools.cache
def _installed(kind: Kind) -> dict[str, EntryPoint]:
    return {point.name.lower(): point for point in _all_entry_points().select(group=f"instrlab.{kind}")}


def folded(name: str) -> str:
    """One spelling for `DiodeSweep`, `diode-sweep` and `diode_sweep`."""
    return re.sub(r"[\s_-]", "", name.lower())


def names(kind: Kind) -> list[str]:
    """The names that `find` knows."""
    code = _in_use.get() or _offered
    return sorted({*_installed(kind), *(code.names(kind) if code else ())})


def find(kind: Kind, name: str, where: str = "") -> Any:
    """The class that goes by `name`, the station's own first. `where` names the file and field that asked for it."""
    name, prefix = name.strip(), f"{where}: " if where else ""
    found = _own(kind, name) or _registered(kind, name, prefix)
    if found is None and kind == "drivers" and name.startswith("pymeasure."):
        found = _pymeasure_instrument(name, prefix)
    if found is None and kind == "simulators":
        return _simulator_of_model(name, prefix)
    if found is None:
        raise InputError(
            f"{prefix}`{name}` is not among the installed {kind}. {suggestion(name, names(kind))}"
            " For a class of your own, name its file under `plugins` in the station."
        )
    if kind == "drivers" and not hasattr(found, "from_station"):
        if not is_pymeasure(found, "Instrument"):
            raise InputError(f"{prefix}`{name}` is not an instrument. Name a driver or a PyMeasure instrument class.")
        return _registered("drivers", "pymeasure", prefix).wrapping(found)
    if kind == "procedures" and is_pymeasure(found, "Procedure"):
        from instrlab.plugins.pymeasure_procedure import bridge

        with wrap_errors(f"{prefix}`{name}` cannot be used", found.__module__):
            return bridge(found)
    return found


def _own(kind: Kind, name: str) -> type | None:
    code = _in_use.get() or _offered
    # An installed class is found without running the station's files, which may have come in somebody's run.
    if code is None or (name.lower() in _installed(kind) and not code.may_define(kind, name)):
        return None
    return next((found for key, found in code.classes(kind).items() if folded(key) == folded(name)), None)


def _registered(kind: Kind, name: str, prefix: str) -> Any:
    point = _installed(kind).get(name.lower())
    if point is None:
        return None
    is_shipped = point.module.partition(".")[0] in shipped.PACKAGES
    try:
        if is_shipped:
            return getattr(shipped.import_module(point.module), point.attr)
        return point.load()
    except (ImportError, AttributeError) as error:
        if is_shipped:
            raise_if_import_failed(error)
        raise InputError(
            f"{prefix}`{name}` cannot be loaded from {point.value}: {error}. Reinstall its package, and make sure"
            f" that no file or folder of yours is named `{point.module.partition('.')[0]}`."
        ) from error


def _pymeasure_instrument(path: str, prefix: str) -> Any:
    """A class from PyMeasure's instruments. A station can make no other module be imported."""
    module, _, name = path.rpartition(".")
    if not re.fullmatch(rf"{re.escape(PYMEASURE_INSTRUMENTS)}(\.[A-Za-z]\w*)+", path):
        raise InputError(f'{prefix}write a PyMeasure class like "{PYMEASURE_INSTRUMENTS}.keithley.Keithley2400".')
    try:
        members = vars(importlib.import_module(module))
    except ImportError as error:
        raise InputError(f"{prefix}`{module}` cannot be imported: {error}. Look it up in PyMeasure's manual.") from None
    known = {key: member for key, member in members.items() if is_pymeasure(member, "Instrument")}
    if name not in known:
        raise InputError(f"{prefix}`{module}` has no instrument class `{name}`. {suggestion(name, known)}")
    return known[name]


def _simulator_of_model(driver: str, prefix: str) -> Any:
    """An outside driver for a model that has a simulator gets that one."""
    model = folded(getattr(find("drivers", driver), "model", ""))
    if model and (own := _own("simulators", model)):
        return own
    for name in sorted(_installed("simulators"), key=len, reverse=True):
        if model.endswith(folded(name)):
            return _registered("simulators", name, prefix)
    raise InputError(f"{prefix}`{driver}` has no simulator. Remove `[simulation]` to use the real bench.")


def is_pymeasure(found: object, base: Literal["Instrument", "Procedure"]) -> bool:
    """Whether something is a class derived from one of PyMeasure's, which is not imported to find out."""
    bases = found.__mro__ if isinstance(found, type) else ()
    return any(each.__name__ == base and each.__module__.startswith("pymeasure.") for each in bases)
