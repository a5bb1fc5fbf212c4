"""The rough bench and the disturbances."""

import math

import numpy as np
import pytest
from scipy.signal import periodogram

from instrlab import Control, InputError, Observer, Stopped, resume_run, run_demo, run_job
from instrlab.core.section import validate
from instrlab.core.station import InstrumentEntry, Station
from instrlab.engine.demos import copy_demo
from instrlab.engine.running.bench import simulate
from instrlab.store.reader import read_run
from simulators.blemishes import Blemishes, DataSheet
from simulators.disturbances import Disturbance, Disturber, mistyped
from simulators.rough import Bus, Flicker
from simulators.world import World


def station_of(calibration=None, **simulation):
    meter = {"driver": "34401a", "address": "GPIB0::1::INSTR", "calibration": calibration}
    table = {
        "name": "test",
        "instruments": {"meter": meter},
        "simulation": {"apparatus": "known-signals", **simulation},
    }
    return validate(Station, table, "test station")


def world_of(seed=1, calibration=None, rough=True):
    return World(station_of(calibration, rough=rough), {}, seed, 0, 0.0)


def test_the_smooth_bench_changes_no_reading():
    world = world_of(rough=False)
    blemishes = Blemishes(world, "meter", DataSheet(1e-3, 1e-3, 1e-3, 1e-3, 1e-3, 1e-3))
    assert blemishes.reading(0.7, 0.1, full_scale=1.0) == 0.7
    assert (world.room_swing(), world.flicker("lamp"), world.warm_up(100.0)) == (0, 0, 0)


def test_flicker_has_the_same_power_in_each_decade():
    flicker = Flicker(np.random.default_rng(1))
    frequencies, density = periodogram([flicker.at(0.4 * step) for step in range(50_000)], fs=2.5)
    decades = [density[(low <= frequencies) & (frequencies < 10 * low)].sum() for low in (1e-3, 1e-2, 1e-1)]
    assert np.array(decades) * frequencies[1] == pytest.approx(0.25, rel=0.2)


def test_a_body_follows_the_room_as_its_time_constant_says():
    world, times = world_of(), np.arange(0.0, 9000.0)
    body = 0.0
    for time in times:
        body += (world.room_swing(time=time + 0.5) - body) * -math.expm1(-1 / 300)
    assert world.room_swing(300.0, times[-1] + 1) == pytest.approx(body, abs=1e-4)


def test_one_reading_in_a_thousand_is_a_spike():
    blemishes = Blemishes(world_of(), "meter", DataSheet())
    readings = np.array([blemishes.reading(0.0, 1.0) for _ in range(30_000)])
    spikes = np.abs(readings - np.median(readings))
    assert 15 <= np.count_nonzero(spikes) <= 48
    assert 10 <= spikes[spikes > 0].min() <= spikes.max() <= 30


def test_whole_cycles_reject_the_mains_by_60_db():
    blemishes = Blemishes(world_of(), "meter", DataSheet(mains=1.0))
    whole, short = (max(blemishes.reading(0.0, 0.0, seconds=time) for _ in range(200)) for time in (0.2, 0.0004))
    assert (whole, short) == pytest.approx((1e-3, 1.0), rel=0.02)


@pytest.mark.parametrize(("calibration", "limit"), [(None, 1e-3), ({"gain": {"value": 0, "u": "10 ppm"}}, 5e-6)])
def test_a_range_keeps_within_its_data_sheet_and_its_certificate(calibration, limit):
    errors = [
        Blemishes(world_of(seed, calibration), "meter", DataSheet(range_step=1e-3)).gain(0.5, 1.0).real - 1
        for seed in range(50)
    ]
    assert 0.8 * limit < np.abs(errors).max() <= limit


def test_a_serial_line_takes_ten_bits_a_character():
    entry = InstrumentEntry(driver="sbi", address="COM3", port={"baud_rate": 2400})
    assert Bus(entry, 1200).microseconds(24) == 2000 + 100_000


def test_a_seed_gives_the_same_rough_run_and_it_takes_longer(tmp_path):
    first, second, smooth = (run_demo("large-mass", out=tmp_path, rough=rough) for rough in (True, True, False))
    assert [r.value for r in first.report.results] == [r.value for r in second.report.results]
    assert first.bench_time == pytest.approx(second.bench_time, abs=1e-5)
    assert first.bench_time > smooth.bench_time + 20


def test_a_resumed_run_stays_rough(tmp_path):
    control = Control()

    class StopAfterOne(Observer):
        def progress(self, progress):
            if progress.done:
                control.stop()

    with pytest.raises(Stopped) as stopped:
        run_demo("large-mass", out=tmp_path, rough=True, observer=StopAfterOne(), control=control)
    log = read_run(resume_run(stopped.value.run).run).log
    asked, answered = ([event.time for event in log if event.kind == kind][-1] for kind in ("prompt", "answer"))
    assert answered > asked  # the smooth bench's operator reads the air in no time


def test_a_real_bench_cannot_be_made_rough(tmp_path):
    copy_demo("large-mass", tmp_path)
    station = tmp_path / "station.toml"
    station.write_text(station.read_text("utf-8").partition("\n[simulation]")[0], "utf-8")
    with pytest.raises(InputError, match="only a simulated bench can be rough"):
        run_job(tmp_path / "job.toml", station, out=tmp_path, rough=True)


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("spike", [0, 11, 2, 3, 4, 5]),
        ("step", [0, 11, 12, 13, 14, 15]),
        ("drift", [0, 1, 7, 13, 19, 25]),
        ("stuck reading", [0, 1, 1, 1, 1, 5]),
    ],
)
def test_a_disturbance_changes_its_target_from_its_start(kind, expected):
    disturber = Disturber(Disturbance(kind=kind, target="meter", size="small", start="1 s", duration="2 s"))
    assert disturber.reading("other", 7.0, 1.0, 3.0) == 7.0
    assert [disturber.reading("meter", float(time), 1.0, time) for time in range(6)] == expected


def test_a_number_is_mistyped_in_three_sizes():
    assert [mistyped(-985.27, size) for size in ("small", "medium", "large")] == [-985.37, -982.57, -9852.7]


@pytest.mark.parametrize(
    ("disturbance", "complaint"),
    [({"kind": "leak"}, "no `leak`"), ({"kind": "step"}, "is missing"), ({"kind": "step", "target": "metre"}, "meter")],
)
def test_a_disturbance_that_the_bench_cannot_have_is_refused(disturbance, complaint):
    with pytest.raises(InputError, match=complaint):
        simulate(station_of(disturbance=disturbance), "test station")
