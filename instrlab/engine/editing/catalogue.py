"""What a station can be made of: the installed models, the kinds of standard, and this computer's serial ports."""

import contextlib
import functools
import re
import tomllib
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from instrlab.core.errors import InputError
from instrlab.core.section import folded, validate
from instrlab.core.station import BY_HAND, COMBINED_AIR, InstrumentEntry, Standard
from instrlab.engine.demos import demo_folder, demos
from instrlab.engine.editing.stations import OpenStation
from instrlab.engine.loading import load_setup
from instrlab.plugins import registry
from instrlab.plugins.own_code import using_own_code


class Model(NamedTuple):
    """A driver, with what the installed procedures can use it as."""

    name: str
    driver: Any
    kinds: tuple[str, ...]
    """Such as "LockIn", the most used first."""
    roles: tuple[str, ...]
    """The names under which procedures look for such an instrument, the most used first."""

    @property
    def wired(self) -> bool:
        return self.name not in (BY_HAND, COMBINED_AIR)

    def with_options(self, options: Mapping[str, Any]) -> Any:
        """Its class, which for some drivers depends on the options: an instrument read by hand may be any kind."""
        entry = {"driver": self.name, "address": "", "options": options}
        try:
            return type(self.driver.from_station(self.name, validate(InstrumentEntry, entry, ""), ""))
        except InputError:
            return self.driver


class Catalogue(NamedTuple):
    models: dict[str, Model]
    standard_kinds: list[type[Standard]]
    roles: tuple[str, ...]
    """Every name under which a procedure looks for an instrument."""
    results: tuple[str, ...]
    """The names of the results that the shipped procedures certify."""

    def model(self, driver: str) -> Model | None:
        """The model that a station's `driver` names, in any spelling."""
        return next(
            (each for name, each in self.models.items() if registry.folded(name) == registry.folded(driver)), None
        )

    def kind_of(self, standard: Mapping[str, Any]) -> type[Standard]:
        """The kind that a standard is nearest to. A station does not say: the procedure that uses it does."""
        kinds: list[type[Standard]] = [Standard, *self.standard_kinds]
        fitting: list[tuple[int, int, int, type[Standard]]] = []
        for kind in kinds:
            renamed = kind._renamed()
            keys = {renamed.get(folded(key), folded(key)) for key in standard}
            missing = {name for name, info in kind.model_fields.items() if info.is_required()} - keys
            if keys <= set(map(folded, kind.model_fields)):
                fitting.append((len(missing), len(kind.model_fields), len(fitting), kind))
        return min(fitting)[-1] if fitting else Standard


def catalogue_of(station: OpenStation) -> Catalogue:
    """All that is installed, and the station's own classes. It imports every driver and procedure."""
    used: dict[type, Counter[str]] = defaultdict(Counter)
    models = {}
    with using_own_code(station.station, station.source.name):
        for _, procedure in _loadable("procedures", station.procedures):
            for name, role in procedure.roles().items():
                used[role.kind][name] += 1
        named = [
            entry.driver for entry in station.station.instruments.values() if entry.driver.startswith("pymeasure.")
        ]
        for name, driver in _loadable("drivers", [*registry.names("drivers"), *named]):
            kinds = sorted((kind for kind in used if _fills(driver, kind)), key=lambda kind: -used[kind].total())
            roles = dict.fromkeys(role for kind in kinds for role, _ in used[kind].most_common())
            models[name] = Model(name, driver, tuple(kind.__name__ for kind in kinds), tuple(roles))
    every_role = sorted({role for roles in used.values() for role in roles})
    results = {name for procedure in station.procedures for name in certified_results(procedure)}
    kinds_of_standard = list(dict.fromkeys(_kinds_below(Standard)))
    return Catalogue(models, kinds_of_standard, tuple(every_role), tuple(sorted(results, key=str.casefold)))


def _loadable(kind: registry.Kind, names: list[str]) -> Iterator[tuple[str, Any]]:
    """A plugin that is broken must not keep the others out of the lists."""
    for name in names:
        with contextlib.suppress(InputError):
            yield name, registry.find(kind, name)


def _fills(driver: type, kind: type) -> bool:
    try:
        return issubclass(driver, kind)
    except TypeError:  # a protocol with attributes can only be tested on an instance
        return False


def _kinds_below(base: type[Standard]) -> Iterator[type[Standard]]:
    """A class that others of its own module extend is only what they have in common."""
    for kind in base.__subclasses__():
        is_common_part = any(other.__module__ == kind.__module__ for other in kind.__subclasses__())
        if not is_common_part and not kind.__name__.startswith("_"):
            yield kind
        yield from _kinds_below(kind)


@functools.cache
def certified_results(procedure: str) -> tuple[str, ...]:
    """The names of the results that the certificates of a procedure's demos state."""
    names: list[str] = []
    for folder in map(demo_folder, demos()):
        if tomllib.loads((folder / "job.toml").read_text("utf-8"))["procedure"] == procedure:
            method = load_setup(folder / "job.toml", folder / "station.toml").procedure.stated_method()
            names += [name for table in (method.tables if method else ()) for name in table.results]
    return tuple(dict.fromkeys(names))


def serial_ports() -> dict[str, str]:
    """The VISA address and the description of each serial port. The system's list is read, and no port is opened."""
    from serial.tools import list_ports

    ports = {}
    for port in sorted(list_ports.comports()):
        number = re.fullmatch(r"COM(\d+)", port.device)
        described = port.description not in ("", "n/a", port.name)
        ports[f"ASRL{number[1] if number else port.device}::INSTR"] = port.description if described else port.device
    return ports
