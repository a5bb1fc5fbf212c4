"""Reads the thermometer and the pressure while a sweep goes on."""

from collections.abc import Callable, Iterator

from instrlab import Reading, Run

State = dict[str, Reading[float]]


class Watch:
    """Keeps the voltmeter integrating through another instrument's waits, which become no longer for it.

    Args:
        run: The run, on whose clock it waits.
        reading: Begins one reading of the state. It yields None whenever the voltmeter has begun to integrate, and at
            last the state.
        integration: How long the voltmeter takes for one channel, in s.
        record: Stores a state.
    """

    def __init__(
        self, run: Run, reading: Callable[[], Iterator[State | None]], integration: float, record: Callable[..., None]
    ) -> None:
        self._run, self._begin, self._integration, self._record = run, reading, integration, record
        self.good = 0
        """How many states it has recorded without a flag."""
        self._reading = reading()
        self._advance()

    def wait(self, seconds: float) -> None:
        """In place of `run.wait`."""
        end = self._run.now() + seconds
        while self._due <= end:
            self._run.wait(max(self._due - self._run.now(), 0.0))
            if self._advance():
                self._reading = self._begin()
                self._advance()
        self._run.wait(max(end - self._run.now(), 0.0))

    def finish(self) -> None:
        """Complete the reading that is under way."""
        while not self._advance():
            pass

    def _advance(self) -> bool:
        """Fetch the channel that is integrating, if any, and go on. True if that completes a state."""
        state = next(self._reading)
        self._due = self._run.now() + self._integration
        if state:
            self._record(**state)
            self.good += not any(reading.flags for reading in state.values())
        return state is not None
