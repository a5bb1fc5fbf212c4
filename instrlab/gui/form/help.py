"""The words of help beside a field."""

import ast
import functools
import inspect
import itertools
import re
import textwrap

from pydantic import BaseModel

from instrlab.reports.labels import label_of


def help_of(model: type[BaseModel], name: str) -> str:
    """A field's description, or else the docstring below it, with other fields called by their labels."""
    docstrings = (_docstrings(base).get(name, "") for base in model.__mro__ if issubclass(base, BaseModel))
    text = model.model_fields[name].description or next(filter(None, docstrings), "")

    def named(found: re.Match[str]) -> str:
        is_key = len(found[1]) > 2 and (found[1] in model.model_fields or "_" in found[1])
        return f"“{label_of(found[1])}”" if is_key else found[1]

    return re.sub(r"`([^`]*)`", named, " ".join(text.split()))


@functools.cache
def _docstrings(model: type) -> dict[str, str]:
    if model is BaseModel or all(info.description for info in model.model_fields.values()):  # type: ignore[attr-defined]
        return {}
    try:
        declared = ast.parse(textwrap.dedent(inspect.getsource(model))).body[0]
    except (OSError, TypeError, SyntaxError):  # a class that was made at run time has no source
        return {}
    found = {}
    for field, below in itertools.pairwise(getattr(declared, "body", ())):
        if isinstance(field, ast.AnnAssign) and isinstance(below, ast.Expr) and isinstance(below.value, ast.Constant):
            found[ast.unparse(field.target)] = str(below.value.value)
    return found
