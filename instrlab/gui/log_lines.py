"""A run's log, as the window words it."""

from datetime import datetime

from instrlab.core.rundata import Event
from instrlab.reports.labels import label_in_sentence
from instrlab.reports.typesetting import unit_text


def log_line(event: Event) -> str:
    """An event after its time of day. Typed readings have their units."""
    text = event.text
    if event.kind == "answer" and (numbers := event.data.get("numbers")):
        units = event.data.get("units", {})
        text = ", ".join(
            f"{label_in_sentence(name)} = {value:.12g} {unit_text(units.get(name, ''))}".strip()
            for name, value in numbers.items()
        )
    return f"{datetime.fromtimestamp(event.time):%H:%M:%S}  {text}"
