"""`probe`."""

import enum
import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from instrlab.cli.output import Json, print_json, say, tell
from instrlab.core.errors import InputError
from instrlab.core.probing import NOTHING_FOUND, Heard, Probe, command_bytes


class Ending(enum.StrEnum):
    LF = "lf"
    CR = "cr"
    CRLF = "crlf"


_ENDINGS = {Ending.LF: "\n", Ending.CR: "\r", Ending.CRLF: "\r\n"}


def register(app: typer.Typer) -> None:
    app.command()(probe)


def probe(
    address: Annotated[str, typer.Argument(metavar="ADDRESS", help="A VISA address, such as ASRL3::INSTR.")],
    send: Annotated[
        list[str] | None, typer.Option(metavar="TEXT", help=r"Send this in place of *IDN?. Write ESC as \x1b.")
    ] = None,
    raw: Annotated[bool, typer.Option("--raw", help="Add no line ending, and show bytes in hexadecimal too.")] = False,
    listen: Annotated[
        float | None,
        typer.Option(min=0, max=3600, metavar="SECONDS", help="Show what the instrument sends by itself in this time."),
    ] = None,
    search: Annotated[bool, typer.Option("--search", help="Try the usual serial settings.")] = False,
    terminal: Annotated[bool, typer.Option("--terminal", help="Send each line of standard input.")] = False,
    driver: Annotated[
        str | None, typer.Option(metavar="NAME", help="Use this driver's settings and identity query.")
    ] = None,
    baud_rate: Annotated[int | None, typer.Option(min=1, metavar="N", help="The serial line's baud rate.")] = None,
    data_bits: Annotated[
        int | None, typer.Option(min=7, max=8, metavar="7|8", help="The serial line's data bits.")
    ] = None,
    parity: Annotated[str | None, typer.Option(metavar="NAME", help="The parity: none, odd or even.")] = None,
    stop_bits: Annotated[
        int | None, typer.Option(min=1, max=2, metavar="1|2", help="The serial line's stop bits.")
    ] = None,
    flow_control: Annotated[
        str | None, typer.Option(metavar="NAME", help="The handshake: none, xon_xoff, rts_cts or dtr_dsr.")
    ] = None,
    ending: Annotated[Ending | None, typer.Option(metavar="lf|cr|crlf", help="The line ending of commands.")] = None,
    timeout: Annotated[
        float, typer.Option(min=0.01, max=3600, metavar="SECONDS", help="Seconds to wait for an answer.")
    ] = 1.0,
    visa: Annotated[str, typer.Option(metavar="LIBRARY", help="The VISA library, as in a station.")] = "@py",
    traffic: Annotated[Path | None, typer.Option(metavar="FILE", help="Add every exchange to this file.")] = None,
    as_json: Json = False,
) -> int:
    """Make first contact with the one address given: ask who is there, show the bytes, and open a terminal."""
    from instrlab.engine.running.first_contact import probing
    from instrlab.engine.running.traffic import traffic_to
    from instrlab.traceability.served_simulators import is_simulator

    settings = {"baud_rate": baud_rate, "data_bits": data_bits, "parity": parity, "stop_bits": stop_bits}
    settings |= {"flow_control": flow_control, "write_termination": ending and _ENDINGS[ending]}
    port = {key: value for key, value in settings.items() if value is not None}
    commands = [command_bytes(text) for text in send or ()]
    exchanges: list[Heard] = []

    def keep(heard: Heard) -> None:
        exchanges.append(heard)
        if not as_json:
            _show(heard, raw=raw)

    with traffic_to(traffic), probing(address, visa=visa, timeout=timeout, driver=driver, port=port) as line:
        simulated = is_simulator(address)
        if simulated:
            tell("This instrument is SIMULATED.")
        only_identify = not (commands or search or terminal) and listen is None
        if only_identify:
            keep(line.identify())
        elif search:
            found = line.search(lambda heard: tell(f"{_framing(heard)}: {heard.received[:60]!r}"))
            keep(found or Heard(b"", b"", advice=NOTHING_FOUND))
        for command in commands:
            keep(line.send(command, raw=raw))
        if listen is not None:
            keep(line.listen(listen))
        if terminal or (only_identify and not as_json and sys.stdin.isatty()):
            _terminal(line, keep, raw=raw)
    # A command of the user's own may rightly have no answer.
    failed = any(not heard.understood and (heard.received or not (commands or terminal)) for heard in exchanges[:1])
    if as_json:
        heard_all = [heard.as_json() for heard in exchanges]
        print_json({"status": "complete", "address": address, "simulated": simulated, "exchanges": heard_all})
    return 3 if failed else 0


def _terminal(line: Probe, keep: Callable[[Heard], None], *, raw: bool) -> None:
    tell("Each line is sent. An empty one listens for a second. End with Ctrl-D, or Ctrl-Z and Enter on Windows.")
    for text in sys.stdin:
        try:
            command = command_bytes(text.rstrip("\r\n"))
        except InputError as error:
            tell(str(error))
        else:
            keep(line.send(command, raw=raw) if command else line.listen(1.0))


def _framing(heard: Heard) -> str:
    port = heard.port
    return f"{port['baud_rate']:6} baud {port['data_bits']}{port['parity'][0].upper()}{port['stop_bits']}"


def _show(heard: Heard, *, raw: bool) -> None:
    for mark, data in ((">", heard.sent), ("<", heard.received)):
        if data:
            say(f"{mark} {data!r}")
            if raw:
                say(f"  {data.hex(' ')}")
    if heard.advice:
        say(heard.advice)
    if heard.drivers:
        say(" or ".join(f'driver = "{name}"' for name in heard.drivers))
    if heard.understood and "baud_rate" in heard.port:
        say(f"port = {{ {', '.join(f'{key} = {json.dumps(value)}' for key, value in heard.port.items())} }}")
