"""The labels of every form."""

import re

import pytest

from instrlab.core.job import Job
from instrlab.core.station import Station
from instrlab.engine.demos import demo_folder
from instrlab.engine.editing.catalogue import catalogue_of
from instrlab.engine.editing.stations import open_station
from instrlab.gui.form.shapes import shape_of
from instrlab.plugins import registry
from instrlab.reports.labels import label_of


@pytest.mark.parametrize(
    ("key", "label"),
    [
        ("co2", "CO₂ fraction"),
        ("co2_limit", "CO₂ limit"),
        ("lockin", "Lock-in"),
        ("LockIn", "Lock-in"),
        ("max_drift", "Maximum drift"),
        ("maxima", "Maxima"),
        ("half_width", "Half-width"),
        ("plate1", "Plate 1"),
        ("target_u", "Target u"),
        ("density_U", "Density U"),
        ("u", "u"),
        ("c1", "c₁"),
    ],
)
def test_a_key_reads_as_a_metrologist_writes_it(key, label):
    assert label_of(key) == label


def fields_in(shape):
    for part in shape.parts:
        yield from fields_in(part)
        if part.name:
            yield part


def test_no_label_of_a_procedure_driver_or_standard_looks_like_a_key():
    station = open_station(demo_folder("weight-set") / "station.toml")
    catalogue = catalogue_of(station)
    models = [Job, Station, *catalogue.standard_kinds, *(registry.find("procedures", n) for n in station.procedures)]
    models += [model.driver.Options for model in catalogue.models.values() if hasattr(model.driver, "Options")]
    fields = [field for model in models for field in fields_in(shape_of(model))]
    assert len(fields) > 500
    assert not {field.title for field in fields if re.search(r"_|[a-z]\d|(?i:lockin|\bdof\b|tpw)", field.title)}
    assert not {field.title for field in fields if field.title.lower() == field.default == "unit"}
    assert not {field.help for field in fields if "`" in field.help}
