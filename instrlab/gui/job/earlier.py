"""Offers the customers, items and operators of earlier runs in a job's form."""

from collections.abc import Callable
from pathlib import Path

from instrlab.archive.search import RunEntry
from instrlab.engine.editing.earlier_jobs import address_in, earlier_runs
from instrlab.gui.background import Worker
from instrlab.gui.form.sections import SectionEditor


def offer_earlier(worker: Worker, folder: Path, details: SectionEditor, is_in_use: Callable[[], bool]) -> None:
    """Fill the lists once the folder has been searched. Choosing a customer brings their latest address."""
    customer = details.field("customer")
    chosen = customer.field("name").get()
    latest: dict[str, Path] = {}

    def offer(runs: list[RunEntry]) -> None:
        if not is_in_use():
            return
        latest.update({run.customer: run.path for run in reversed(runs) if run.customer})
        customer.field("name").offer(dict.fromkeys(sorted(latest, key=str.casefold), ""))
        details.field("operator").offer(dict.fromkeys(sorted({run.operator for run in runs} - {""}), ""))
        details.field("item").field("name").offer(dict.fromkeys(sorted({run.item for run in runs} - {""}), ""))

    def fetch_address(name: str) -> None:
        nonlocal chosen
        if name not in latest or name == chosen:
            return
        chosen, lines = name, customer.field("address").lines
        lines.clear()  # the address of another customer must not stay, even if this one's cannot be read

        def fill_in(address: str) -> None:
            if is_in_use() and customer.field("name").get() == name and not lines.toPlainText():
                lines.setPlainText(address)

        worker.submit(lambda: address_in(latest[name]), fill_in, lambda _: None)

    def forget() -> None:
        nonlocal chosen
        chosen = None

    customer.field("name").line.textEdited.connect(forget)
    customer.field("name").picked.connect(fetch_address)
    worker.submit(lambda: earlier_runs(folder), offer, lambda _: None, replacing="earlier runs")
