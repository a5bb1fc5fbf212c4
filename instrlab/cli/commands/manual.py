"""`manual`."""

from typing import Annotated

import typer

from instrlab.cli.output import Json, print_json, say


def register(app: typer.Typer) -> None:
    app.command()(manual)


def manual(
    page: Annotated[str, typer.Argument(metavar="[PAGE]", help="A page or a procedure, such as weight-set.")] = "index",
    as_json: Json = False,
) -> int:
    """Open the manual in a browser, and print its address. With --json, only give the address."""
    import webbrowser

    from instrlab.manual import address_of

    address = address_of(page)
    if as_json:
        print_json({"status": "complete", "address": address, "results": [], "checks": []})
    else:
        say(address)
        webbrowser.open(address)
    return 0
