"""HP, Agilent or Keysight 34401A."""

from pymeasure.instruments import hp

from drivers.port import Port
from drivers.settings import Choice
from drivers.voltmeter.scpi_voltmeter import ScpiVoltmeter


class HP34401A(ScpiVoltmeter, hp.HP34401A):  # type: ignore[misc]
    _serial_local_command = "SYST:LOC"
    model = "34401A"
    # Its serial field is always 0, so it cannot identify the unit.
    identity_pattern = r"HEWLETT-PACKARD,34401A,.*"
    port = Port(stop_bits=2, flow_control="dtr_dsr")

    nplc = Choice("VOLT:NPLC {}", {cycles: cycles for cycles in (0.02, 0.2, 1.0, 10.0, 100.0)})

    def greet(self) -> None:
        if self.link.serial:
            self.write("SYST:REM")
