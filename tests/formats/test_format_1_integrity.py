"""A file of format 1 has no checksum on its analysis, and is rebuilt when something is stored in it."""

import json
import shutil
from dataclasses import replace

import h5py
import numpy as np
import pytest

from instrlab import InputError, analyse_run
from instrlab.archive.verification import verify_paths
from instrlab.core.report import Report
from instrlab.store.analyses import add_analysis
from instrlab.store.reader import read_run
from instrlab.traceability.format_1 import misnamed_inputs
from instrlab.traceability.stored_results import stored_results
from tests.formats.test_format_1 import PROCEDURES
from tests.support.stores import unpack


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return unpack("v1", tmp_path_factory.mktemp("format 1"))


def parts_of(path):
    """Every dataset and attribute of a file, as a program of the user's own would read them."""
    parts = {}

    def note(name, node):
        parts.update({f"{name}@{key}": np.asarray(value).tolist() for key, value in node.attrs.items()})
        if isinstance(node, h5py.Dataset):
            values = np.asarray(node[()])
            parts[name] = node.dtype, node.shape, values.tolist() if values.dtype == object else values.tobytes()

    with h5py.File(path) as file:
        note("", file)
        file.visititems(note)
    return parts


@pytest.mark.parametrize("name", PROCEDURES.split())
def test_becoming_format_2_keeps_every_dataset_and_attribute(stored, tmp_path, name):
    path = shutil.copy(stored / name / "run.h5", tmp_path / "run.h5")
    before = parts_of(path)
    add_analysis(path, Report(), {})
    after = parts_of(path)
    for guide in ("raw@default", "setup@NX_class", "instruments@NX_class", "log@NX_class"):
        del before[guide]  # these only tell a NeXus viewer where to look
    assert [key for key in before if after.get(key) != before[key]] == ["@format_version"]
    assert list(tmp_path.iterdir()) == [path]


def test_a_changed_letter_in_the_name_of_an_input_is_named_and_not_passed_on(stored, tmp_path):
    path = shutil.copy(stored / "double-substitution" / "run.h5", tmp_path / "run.h5")
    run = read_run(path)
    (analysis,) = run.analyses
    names = sorted({each["source"] for each in json.loads(analysis.text)["influences"]} - {""})
    for name in names[0], names[-1]:
        for place in range(len(name)):
            changed = name[:place] + chr(ord(name[place]) ^ 1) + name[place + 1 :]
            text = analysis.text.replace(json.dumps(name), json.dumps(changed))
            assert misnamed_inputs(run.header, replace(analysis, text=text)), changed
    path.write_bytes(path.read_bytes().replace(b'"source": "standard S1kg', b'"source": "standard S3kg', 1))
    assert "S3kg" in next(verify_paths([path])).damage[0]
    with pytest.raises(InputError, match=r"damaged.*S3kg"):
        stored_results(read_run(path))
    analyse_run(path)
    assert stored_results(read_run(path)).results
