"""Stations and jobs keep their comments and their order through a change."""

import copy
import random
import tomllib

import pytest

from instrlab.core.errors import InputError
from instrlab.engine.demos import config_folder
from instrlab.engine.editing import documents
from instrlab.engine.editing.documents import ChangedOnDisk, save_text, with_values
from instrlab.engine.editing.rehearsal import for_real_bench, for_rehearsal
from instrlab.engine.editing.stations import Change, new_station, open_station, proposed, switched

FILES = sorted(config_folder().glob("*/*.toml"))
TEXT = """\
name = "Bench"  # its name

# About the source.
[instruments.source]
driver = "33500b"
address = "GPIB0::10::INSTR"  # the old one

# About the laboratory.
[laboratory]
name = "Lab"
"""


def comments(text):
    return [line[line.index("# ") :] for line in text.splitlines() if "# " in line]


def tables_in(node):
    if isinstance(node, dict):
        yield node
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        yield from tables_in(child)


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_changed_demo_file_has_the_new_values_and_all_its_comments_in_order(path, monkeypatch):
    monkeypatch.setattr(documents, "tomli_w", None)  # the last resort, which loses the layout
    text, chance = path.read_text("utf-8"), random.Random(path.parent.name)
    values = tomllib.loads(text)
    for table in chance.choices(list(tables_in(values)), k=5):
        table["added"] = chance.choice(["µ text", 1.5, {"value": "1 g", "u": "1 mg"}, [{"a": 1}], {"b": {"c": True}}])
        for key in [key for key, value in table.items() if isinstance(value, str)][:1]:
            table[key] = "changed"
        for entries in [value for value in table.values() if isinstance(value, list) and value][:1]:
            entries.append(copy.deepcopy(entries[0]))
    changed = with_values(text, values)
    assert tomllib.loads(changed) == values and comments(changed) == comments(text)


def test_a_comment_above_a_heading_stays_with_that_table():
    values = tomllib.loads(TEXT)
    values["instruments"]["source"]["serial"] = "1"
    values["instruments"]["meter"] = {"driver": "34401a"}
    changed = with_values(TEXT, values)
    assert "\n\n# About the laboratory.\n[laboratory]" in changed and '# the old one\nserial = "1"' in changed
    del values["instruments"]["source"]
    assert comments(with_values(changed, values)) == ["# its name", "# About the laboratory."]


def test_a_renamed_entry_keeps_its_comments():
    values = tomllib.loads(TEXT)
    values["instruments"] = {"generator": values["instruments"]["source"]}
    assert with_values(TEXT, values).split() == TEXT.replace("instruments.source", "instruments.generator").split()


@pytest.mark.parametrize(
    "text",
    [
        *(path.read_text("utf-8") for path in FILES if path.name == "station.toml"),
        'name = "a"\nSimulation = { apparatus = "b", seed = 2 }\n',
        'name = "a"\n[simulation]\napparatus = "b"\nsettings.c = [\n  [1],\n  [2]\n]\n[room]\nhold = 1\n',
    ],
    ids=lambda _: "",
)
def test_the_simulation_is_set_aside_and_comes_back(text):
    values, real = tomllib.loads(text), for_real_bench(text)
    assert tomllib.loads(real) == {key: value for key, value in values.items() if key.lower() != "simulation"}
    assert tomllib.loads(for_rehearsal(real)) == values


def test_a_simulation_that_is_set_aside_outlasts_changes_to_the_station(tmp_path):
    station = open_station(new_station(tmp_path, "Room", "weight-set"))
    simulation = station.station.simulation
    station = switched(station, rehearse=False).save()
    station = proposed(station, Change("laboratory", "", None)).save()
    station = proposed(station, Change("standards", "cell", {"certificate": "C-1"})).save()
    assert not station.simulated and switched(station, rehearse=True).save().station.simulation == simulation


def test_a_failed_save_leaves_the_folder_as_it_was(tmp_path, monkeypatch):
    station = open_station(new_station(tmp_path, "Room", "acoustic-resonance"))
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    proposal = proposed(station, Change("standards", "cell", {"certificate": "C-1"}, new_files={"new.csv": b"1"}))
    replace = documents.replace_file

    def full_disk(source, target):
        if target.suffix == ".toml":
            raise OSError(28, "No space left on device")
        replace(source, target)

    monkeypatch.setattr(documents, "replace_file", full_disk)
    with pytest.raises(InputError, match="No space left"):
        proposal.save()
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_windows_file_keeps_its_line_endings_and_its_letters(tmp_path, encoding):
    path, text = tmp_path / "job.toml", '# Prüfung\nname = "a"\n'
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    with pytest.raises(ChangedOnDisk):
        save_text(path, "", read_as='name = "a"\n')
    save_text(path, with_values(text, {"name": "b"}), read_as=text)
    assert path.read_bytes() == '# Prüfung\r\nname = "b"\r\n'.encode()
