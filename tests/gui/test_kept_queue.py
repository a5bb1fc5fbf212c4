"""The queue, from one start of the program to the next."""

from instrlab.store.reader import read_run


def queue_and_close(desk, tmp_path, *steps):
    lab = desk.open_lab(tmp_path)
    for count in steps:
        desk.type(desk.field("steps").line, count)
        desk.click(desk.job.queue_button)
        desk.settle()
    desk.window.terminate()
    return lab


def rows_of_runs(tmp_path):
    return sorted(len(read_run(path).tables["readings"]) for path in (tmp_path / "out").glob("*.h5"))


def test_kept_jobs_wait_until_they_are_asked_for_and_run_once(new_desk, tmp_path):
    queue_and_close(new_desk(), tmp_path, "1", "2")
    desk = new_desk()
    assert desk.run.isVisible() and desk.run.table.texts("State") == ["kept", "kept"]
    assert not new_desk().queue.entries, "a second window does not get them too"
    desk.open_lab(tmp_path)
    desk.start()
    assert desk.finish() == ["kept", "kept", "passed"]
    desk.turn_to(desk.run)
    desk.click(desk.run.start_button)
    assert desk.finish() == ["passed"] * 3 and rows_of_runs(tmp_path) == [1, 2, 3]
    desk.window.close()
    assert not new_desk().queue.entries


def test_a_kept_job_starts_on_no_other_bench(new_desk, tmp_path):
    station = queue_and_close(new_desk(), tmp_path, "2") / "station.toml"
    desk, text = new_desk(), station.read_text()
    for changed, complaint in (
        (text.partition("[simulation]")[0], "queued for the simulated bench"),
        (text.replace("GPIB0::22", "GPIB0::23"), "address or serial number for `meter`"),
    ):
        station.write_text(changed)
        desk.click(desk.run.start_button if desk.queue.kept else desk.run.resume_button)
        assert desk.finish() == ["failed"] and complaint in desk.run.trouble.text()
    station.write_text(text.replace("C-17", "C-18"))
    desk.window.close()

    desk = new_desk()
    desk.open_lab(tmp_path / "another")
    desk.turn_to(desk.run)
    desk.click(desk.run.start_button)
    assert desk.finish() == ["kept"] and "not the one that is open" in desk.run.trouble.text()
    assert rows_of_runs(tmp_path) == []
    desk.open_lab(tmp_path)
    desk.turn_to(desk.run)
    desk.click(desk.run.start_button)
    assert desk.finish() == ["passed"]
    assert "C-18" in read_run(desk.queue.entries[0].path).header.station


def test_a_waiting_job_is_held_back_when_the_bench_is_switched(desk, tmp_path):
    lab = desk.open_lab(tmp_path)
    desk.click(desk.job.queue_button)
    desk.settle()
    desk.queue.use_bench(lab / "station.toml", simulated=False)
    desk.turn_to(desk.run)
    desk.click(desk.run.start_button)
    assert desk.finish() == ["kept"] and "queued for the simulated bench" in desk.run.trouble.text()
