"""The job that the window has open, between its file and the form."""

import dataclasses
import inspect
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from instrlab.core.context import Source
from instrlab.core.job import Job
from instrlab.core.procedure import Procedure
from instrlab.core.section import folded
from instrlab.core.setup import Setup
from instrlab.engine.demos import config_folder
from instrlab.engine.editing.documents import save_text, spelt_as, with_values
from instrlab.engine.editing.stations import OpenStation as OpenStation
from instrlab.engine.editing.stations import open_station as open_station
from instrlab.engine.loading import join, load_job, procedure_class
from instrlab.engine.running.runner import dry_run
from instrlab.gui.form.files import name_from, with_files
from instrlab.gui.form.shapes import Shape, conformed, shape_of
from instrlab.gui.job.shapes import NOT_DETAILS, details_shape, parameters_shape
from instrlab.plugins import registry
from instrlab.plugins.own_code import using_own_code
from instrlab.readers.toml import parse_toml, read_source

UNSAVED = "the job form"


@dataclass(frozen=True)
class Draft:
    """A job for the form: the shapes of its two halves, and their values as its text gives them."""

    procedure: str
    about: str
    details_shape: Shape
    parameters_shape: Shape
    details: dict[str, Any]
    parameters: dict[str, Any]
    folder: Path
    text: str
    """As it was read or saved, comments included."""
    path: Path | None = None

    @property
    def shipped(self) -> bool:
        """Whether it is one of the demos, which are never written to."""
        return self.folder.resolve().is_relative_to(config_folder())

    def name_with(self, details: dict[str, Any], parameters: dict[str, Any]) -> str:
        """What messages and the run file call the job with these values."""
        if self.path is None:
            return UNSAVED
        return str(self.path) if (details, parameters) == (self.details, self.parameters) else f"{self.path} (edited)"

    def source(self, details: dict[str, Any], parameters: dict[str, Any]) -> Source:
        """The job file that the form's values amount to. What was not changed is written as it was."""
        written = tomllib.loads(self.text)
        heading = {key: value for key, value in written.items() if folded(key) in ("format", "procedure")}
        shown = {**heading, **self.details, "parameters": self.parameters}
        values = spelt_as({**heading, **details, "parameters": parameters}, shown, written)
        return Source(self.name_with(details, parameters), with_values(self.text, values), self.folder)

    def fitted_to(self, station: OpenStation, details: dict[str, Any], parameters: dict[str, Any]) -> "Draft":
        """The same job, with what this station offers, and with none of these values folded away."""
        kind = self.parameters_shape.model
        return dataclasses.replace(
            self,
            details_shape=details_shape(self.procedure, kind, station.station, details),
            parameters_shape=parameters_shape(self.procedure, kind, station.station, parameters),
        )


def _procedure(job: Job, source: Source, station: OpenStation) -> type[Procedure]:
    with using_own_code(station.station, station.source.name):
        return procedure_class(job, source)


def new_draft(name: str, station: OpenStation, details: dict[str, Any] | None = None) -> Draft:
    """An empty job for a procedure."""
    kind = _procedure(Job(procedure=name), station.source, station)
    name = next((known for known in station.procedures if registry.folded(known) == registry.folded(name)), name)
    about = " ".join(inspect.cleandoc(kind.__doc__ or "").partition("\n\n")[0].replace("`", "").split())
    kept = {key: value for key, value in (details or {}).items() if key not in ("instruments", "covariances")}
    text = tomli_w.dumps({"format": 1, "procedure": name, **kept})
    draft = Draft(name, about, Shape("section"), shape_of(kind), kept, {}, station.path.parent, text)
    return draft.fitted_to(station, kept, {})


def open_draft(path: Path, station: OpenStation) -> Draft:
    """A job file for the form. A wrong value is opened, to be fixed there; what the form cannot hold is refused."""
    return dataclasses.replace(draft_of(read_source(path), station), path=path)


def draft_of(source: Source, station: OpenStation) -> Draft:
    job = load_job(source)
    kind = _procedure(job, source, station)
    draft = new_draft(job.procedure, station)
    details = conformed(shape_of(Job), parse_toml(source))
    parameters: dict[str, Any] = {}
    for key, value in details.get("parameters", {}).items():
        try:
            parameters |= conformed(draft.parameters_shape, {key: value})
        except ValueError:
            # Either the job is refused here with its fault, or it uses a shorthand, which is then shown written out.
            checked = join(station.station, station.source, job, source, connected=False).procedure
            in_full = checked.model_dump(mode="json", by_alias=True, exclude_unset=True)
            names = draft.parameters_shape.model._match_keys({key: value})
            parameters |= conformed(draft.parameters_shape, {name: in_full[name] for name in names})
    if len(parameters) < len(details.get("parameters", {})):
        join(station.station, station.source, job, source, connected=False)  # it names the key that is given twice
    details = {key: value for key, value in details.items() if key not in NOT_DETAILS}
    if _odd_roles(job, kind, station):
        joined = join(station.station, station.source, job, source)
        details["instruments"] = {role: joined.instruments[role] for role in job.instruments}
    draft = dataclasses.replace(
        draft, details=details, parameters=parameters, folder=source.folder or draft.folder, text=source.text
    )
    return draft.fitted_to(station, details, parameters)


def _odd_roles(job: Job, kind: type[Procedure], station: OpenStation) -> bool:
    roles, names = kind.roles(), station.station.instruments
    return any(role not in roles or name not in names for role, name in job.instruments.items())


def check_job(source: Source, station: OpenStation) -> tuple[Setup, float, OpenStation]:
    """Every check of a dry run. Gives the setup, the estimated seconds, and the station as its file now is.

    The station is read again, so that a run never uses a certificate that has since been replaced in the file.
    """
    station = open_station(station.path)
    setup = join(station.station, station.source, load_job(source), source)
    return setup, dry_run(setup).seconds, station


def save_draft(
    draft: Draft, details: dict[str, Any], parameters: dict[str, Any], path: Path, *, replace: bool = False
) -> Draft:
    """Write the job. The files that it names are still found from its new folder.

    Raises `ChangedOnDisk` if its own file has been changed meanwhile, unless told to `replace` that.
    """

    def rename(name: str) -> str:
        return name_from(path.parent, draft.folder / name.replace("\\", "/"))

    if path.parent.resolve() != draft.folder.resolve():
        parameters = with_files(draft.parameters_shape, parameters, rename)
    text = draft.source(details, parameters).text
    is_own = draft.path is not None and draft.path.resolve() == path.resolve()
    save_text(path, text, read_as=draft.text if is_own and not replace else None)
    return dataclasses.replace(draft, details=details, parameters=parameters, folder=path.parent, path=path, text=text)
