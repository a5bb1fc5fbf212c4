"""The validated tables that stations, jobs and procedures are made of."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import PydanticCustomError

from instrlab.core.errors import InputError, suggestion

FileSource = Callable[[str], bytes]
"""Gives the content of a file that a station or job names."""


def folded(word: object) -> str:
    """A key or keyword without regard to its letter case, spaces and hyphens."""
    return str(word).strip().lower().replace("-", "_").replace(" ", "_")


def _as_declared(value: Any, annotation: Any) -> Any:
    """A keyword, or a list of them, in the letter case of the field's choices."""
    arguments = [argument for argument in get_args(annotation) if argument not in (type(None), ...)]
    if get_origin(annotation) is Literal:
        alike = [choice for choice in arguments if folded(choice) == folded(value)]
        return alike[0] if len(alike) == 1 else value
    if len(arguments) != 1:
        return value
    if get_origin(annotation) is tuple:
        return [_as_declared(entry, arguments[0]) for entry in value] if isinstance(value, list) else value
    return _as_declared(value, arguments[0])


class Section(BaseModel):
    """A table of a station or job. It refuses unknown keys, and takes known ones in any letter case.

    When a key gets a better name, list it as `old_keys: ClassVar = {"patience": "settling_timeout"}`, so that jobs,
    stations and runs with the old one still open. A subclass adds to the old keys of its bases.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True, allow_inf_nan=False)

    old_keys: ClassVar[Mapping[str, str]] = {}
    """Each earlier name of a key, with its present one. Files and stored runs may use either."""

    @classmethod
    def _renamed(cls) -> dict[str, str]:
        """Each old key with its present name."""
        return {old: new for base in reversed(cls.__mro__) for old, new in vars(base).get("old_keys", {}).items()}

    @model_validator(mode="before")
    @classmethod
    def _match_keys(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        fields = {info.alias or name: info for name, info in cls.model_fields.items()}
        known = {folded(old): new for old, new in cls._renamed().items()} | {folded(name): name for name in fields}
        table: dict[str, Any] = {}
        for key, value in given.items():
            name = key if key in fields else known.get(folded(key))
            if name is None and cls.model_config.get("extra") == "allow":
                table[key] = value
                continue
            if name is None or name in table:
                complaint = "is given twice" if name else f"unknown key. {suggestion(str(key), fields)}"
                for old, new in cls._renamed().items():
                    if new == name:
                        complaint += f". `{old}` is an old name of `{new}`"
                raise PydanticCustomError("key", "{complaint}", {"key": str(key), "complaint": complaint})
            if fields[name].annotation is str and isinstance(value, float):
                # The serial number 1.10 would become 1.1.
                raise PydanticCustomError("key", "must be text in quotes.", {"key": str(key)})
            table[name] = _as_declared(value, fields[name].annotation)
        return table


S = TypeVar("S", bound=Section)


def validate(
    model: type[S], table: object, source: str, *prefix: str, files: FileSource | None = None, stored: bool = False
) -> S:
    """Check `table`, found under the keys `prefix` of the file `source`, and name every fault in it.

    `stored` tells validators that it comes out of a run file, which must open even where a rule has become stricter.
    """
    try:
        return model.model_validate(table, context={"files": files, "stored": stored})
    except ValidationError as error:
        found = error.errors()
        # A list whose only entry is faulty is also reported as too short.
        found = [item for item in found if item["type"] != "too_short" or not item["input"]] or found
        problems = [_problem(item, prefix) for item in found]
    lines = [f"`{_dotted(path)}`: {text}" if path else text for path, text in problems]
    raise faults_in(source, lines[0] if len(lines) == 1 else "\n  ".join(["", *lines]), problems)


def faults_in(source: str, message: str, problems: list[tuple[tuple[str | int, ...], str]]) -> InputError:
    """The error for some faulty fields of one file, which a form can show beside those fields."""
    error = InputError(f"{source}: {message}", problems)
    error.source = source
    return error


def _problem(item: Any, prefix: tuple[str, ...]) -> tuple[tuple[str | int, ...], str]:
    path = (*prefix, *item["loc"])
    if item["type"] == "key":
        path = (*path, item["ctx"]["key"])
    text = {
        "missing": "is missing. Add it.",
        "model_type": "must be a table of keys and values.",
        "tuple_type": "must be a list in square brackets.",
        "string_type": "must be text in quotes.",
    }.get(item["type"], item["msg"].removeprefix("Value error, ").replace("Input should", "should"))
    return path, text


def _dotted(path: tuple[str | int, ...]) -> str:
    """A field's path, with the entries of a list counted from 1."""
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")
