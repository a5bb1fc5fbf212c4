"""The table of instruments, with their live readings."""

import threading

from PyQt5.QtCore import pyqtSignal

from instrlab.engine.editing.stations import OpenStation
from instrlab.gui.background import Worker, message_of
from instrlab.gui.monitor import Sighting, due_date, watch
from instrlab.gui.parts import TextTable


class InstrumentTable(TextTable):
    """It watches on the runs' thread, so it can never talk during one."""

    failed = pyqtSignal(str)

    def __init__(self, bench: Worker) -> None:
        super().__init__(
            "Instrument", "Driver", "Address", "Connection", "Identity", "Calibration due", "Reading", wrap=True
        )
        self._bench = bench
        self._station: OpenStation | None = None
        self._stop: threading.Event | None = None
        self._seen: dict[str, Sighting] = {}

    def use_station(self, station: OpenStation) -> None:
        self.release()
        self._station, self._seen = station, {}

    def watch(self) -> None:
        station = self._station
        if self._stop is not None or station is None:
            return
        self.mark_all("connecting…")
        if not station.station.instruments:
            return
        self._stop = stop = threading.Event()

        def seen(name: str, sighting: Sighting) -> None:
            self._bench.post(lambda: None if stop.is_set() else self._show({name: sighting}))

        def failed(error: BaseException) -> None:
            if not stop.is_set():
                self.mark_all("not connected")
                self.failed.emit(message_of(error))

        self._bench.submit(lambda: None if stop.is_set() else watch(station, stop, seen), failed=failed)

    def release(self) -> None:
        """Stop watching, and free the instruments."""
        if self._stop:
            self._stop.set()
            self._stop = None

    def mark_all(self, connection: str) -> None:
        """An old reading is never left standing as if it were live."""
        identities = {name: sighting.identity for name, sighting in self._seen.items()}
        self._show({name: Sighting(connection, identities.get(name, "")) for name in self._station.station.instruments})

    def _show(self, news: dict[str, Sighting]) -> None:
        self._seen |= news
        rows = []
        for name, entry in self._station.station.instruments.items():
            seen, due = self._seen[name], due_date(entry.calibration and entry.calibration.due)
            address = "simulated" if self._station.simulated else entry.address
            rows.append((name, entry.driver, address, seen.connection, seen.identity, due, seen.reading))
        self.show_rows(rows)
