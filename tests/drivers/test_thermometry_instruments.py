import pytest
from pytest import approx

from instrlab import Flag, InputError, InstrumentError
from instrlab.core.errors import LinkError
from tests.support.benches import connected


def test_the_336_controls_with_the_stations_loop_and_leaves_the_other_alone():
    with connected("lakeshore-336", "thermostat", options={"input": "c", "output": 2, "heater_range": "high"}) as bench:
        state = bench.simulator.state
        state["RAMP", "2"][:] = [1, 2.5]
        assert bench.driver.set_temperature(302.9146) == 302.915
        assert [state[name, "2"] for name in ("OUTMODE", "RANGE", "RAMP")] == [[1, 3, 0], [3], [0, 2.5]]
        assert bench.simulator.target(1) is None
        bench.driver.initialise()
        assert bench.simulator.target() == 302.915
        bench.driver.make_safe()
        assert bench.simulator.target() is None


def test_the_336_refuses_a_set_point_that_would_be_taken_in_celsius():
    with connected("lakeshore-336", "thermostat") as bench:
        bench.simulator.state["INTYPE", "A"][4] = 2
        with pytest.raises(InstrumentError, match="is not set to kelvin"):
            bench.driver.set_temperature(300.0)
        assert bench.simulator.target() is None


def test_a_heater_that_has_tripped_is_noticed_at_the_next_reading():
    with connected("lakeshore-336", "thermostat") as bench:
        bench.driver.set_temperature(300.0)
        bench.simulator.state["RANGE", "1"][0] = 0
        with pytest.raises(LinkError, match="heater has gone off"):
            bench.driver.measure_temperature()


def test_the_pace_slews_at_the_stations_rate_and_keeps_the_gas_when_made_safe():
    with connected("pace-5000", options={"slew": "2 kPa/s"}) as bench:
        bench.driver.set_pressure(301_325.0)
        bench.wait(50)
        reading = bench.driver.measure_pressure()
        assert (reading.value, reading.flags) == (approx(201_325, abs=5), Flag.UNSTABLE)
        bench.driver.make_safe()
        bench.wait(100)
        assert bench.driver.measure_pressure().good() == approx(201_325, abs=5)


def test_the_pace_refuses_a_pressure_beyond_the_stations_limit_or_its_module():
    with connected("pace-5000", limits={"pressure": "2 MPa"}) as bench:
        with pytest.raises(InstrumentError, match="the station's limits"):
            bench.driver.set_pressure(2.1e6)
        with pytest.raises(InstrumentError, match="out of range") as caught:
            bench.driver.set_pressure(1.5e6)
        assert not isinstance(caught.value, LinkError)
        assert not bench.simulator.state["controlling"]


def test_a_pace_that_has_gone_back_to_bar_is_neither_read_nor_set():
    with connected("pace-5000") as bench:
        bench.driver.set_pressure(900.0)
        bench.simulator.reset()
        for action in (bench.driver.measure_pressure, lambda: bench.driver.set_pressure(900.0)):
            with pytest.raises(LinkError, match="`unit` changed"):
                action()
        assert not bench.simulator.state["controlling"]


def test_the_2182a_ranges_each_channel_and_never_gives_a_reading_twice():
    with connected("2182a", timeout="0.25 s") as bench:
        meter = bench.driver
        meter.set_integration(1)
        assert meter.set_range(0.005) == 0.01
        assert meter.measure().flags == Flag.OVERLOAD
        meter.select_channel(2)
        assert meter.set_range(0.005) == 0.1
        meter.start()
        assert meter.fetch().good() == approx(0, abs=2e-7)
        with pytest.raises(LinkError, match="no reply"):
            meter.fetch()


def test_a_336_that_only_measures_leaves_somebody_elses_bath_alone_and_reads_kelvin():
    with connected("lakeshore-336", "thermostat") as bench:
        state = bench.simulator.state
        state["RANGE", "1"][0], state["SETP", "1"][0], state["INTYPE", "A"][4] = 2, 25.0, 2
        bench.driver.initialise()
        bench.wait(3600)
        assert bench.driver.measure_temperature().good() == approx(298.15, abs=2e-3)
        bench.driver.make_safe()
        assert bench.simulator.target() == 298.15


def test_a_broken_heater_is_not_switched_on_again():
    with connected("lakeshore-336", "thermostat") as bench, pytest.raises(InstrumentError, match="short") as caught:
        bench.driver.set_temperature(300.0)
        bench.simulator.state["RANGE", "1"][0], bench.simulator.heater_error = 0, 2
        bench.driver.measure_temperature()
    assert not isinstance(caught.value, LinkError)


@pytest.mark.parametrize("subsystem", ["SENS", "SOUR"])
def test_a_pace_that_goes_to_a_gauge_range_is_neither_read_nor_set(subsystem):
    with connected("pace-5000") as bench:
        bench.simulator.ranges[subsystem] = "3.50barg"
        for action in (bench.driver.measure_pressure, lambda: bench.driver.set_pressure(2e5), bench.driver.initialise):
            with pytest.raises(InstrumentError, match=r"3\.50barg"):
                action()
        assert not bench.simulator.state["controlling"]


def test_the_station_can_choose_the_paces_absolute_range():
    with connected("pace-5000", options={"range": "10.00bara"}) as bench:
        bench.simulator.ranges = {"SENS": "3.50barg", "SOUR": "3.50barg"}
        bench.driver.initialise()
        assert bench.driver.measure_pressure().good() == approx(101_325, abs=5)
        assert bench.driver.snapshot()["reading_range"] == "10.00bara"
    with pytest.raises(InputError, match="range"), connected("pace-5000", options={"range": "3.50barg"}):
        pass
