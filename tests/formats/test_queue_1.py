"""A queue of version 1 must open, whole, in every later release. Never remake queue-v1.json.

Its job was queued with a value that replaces its file's, on a station whose text in use was not its file's.
"""

from pathlib import Path

import pytest

from instrlab import InputError
from instrlab.engine.saved_queue import QueueFile, read_queue

STORED = Path(__file__).with_name("queue-v1.json")


def test_its_job_and_its_redo_are_whole(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("station.toml").write_text('name = "As filed"')
    job, redo = read_queue(STORED)
    setup = job.setup()
    assert (setup.job.procedure, setup.procedure.settling) == ("double-substitution", 7.0)
    assert setup.station.simulation and setup.instruments == {"balance": "balance", "air": "air"}
    assert (redo.path, redo.step, redo.by, redo.reason) == ("run.h5", "weighing 1", "Technician 2", "A draught")


@pytest.mark.parametrize(
    ("old", "new", "complaint"), [('"version": 1', '"version": 2', "later instrlab"), ('"entries"', "", "damaged")]
)
def test_a_queue_that_cannot_be_read_is_named_and_left_as_it_is(tmp_path, old, new, complaint):
    first = QueueFile(tmp_path)
    first.save(read_queue(STORED))
    first.close()
    (path,) = tmp_path.iterdir()
    path.write_text(text := path.read_text().replace(old, new))
    with pytest.raises(InputError, match=complaint):
        read_queue(path)
    second = QueueFile(tmp_path)
    second.save([])
    second.close()
    assert not second.restored and path.name in second.complaints[0] and path.read_text() == text
