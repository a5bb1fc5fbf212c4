"""The tables that a procedure declares, and the rows read back from them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

RESERVED_COLUMNS = ("time", "step", "flags", "superseded")
"""Every table has these: UTC seconds since 1970, the attempt at a step, `Flag` bits, and whether it was abandoned."""


@dataclass(frozen=True)
class Column:
    """One column of a `Table`."""

    kind: type
    """`float`, `complex`, `int` or `str`."""
    unit: str = ""
    """The unit of the values that are recorded in it."""
    trace: bool = False
    """Whether each row holds an array. All of a column's arrays have one length."""

    def __post_init__(self) -> None:
        if self.kind not in (float, complex, int, str) or (self.trace and self.kind is str):
            raise TypeError("a column holds float, complex, int or str, and a trace holds numbers")


class Table:
    """A table of raw readings. Each row also gets `time`, `step` and `flags`.

    Args:
        name: The table's name. Leave it out in a procedure, where the table takes the attribute's name.
        **columns: Each `Column` under its name.

    Raises:
        TypeError: A column has a reserved name, or one with a slash.
    """

    def __init__(self, name: str = "", /, **columns: Column) -> None:
        if clash := [key for key in columns if key in RESERVED_COLUMNS or "/" in key]:
            raise TypeError(f"a table cannot declare a column named {clash[0]!r}")
        self.name = name
        self.columns = columns

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = self.name or name


class Rows:
    """Some rows of a table. `rows["voltage"]` is one column as an array, and `len(rows)` counts the rows.

    Args:
        columns: Each column's array under its name. One of them is `time`.

    Examples:
        >>> rows = Rows({"time": np.arange(3.0), "load": np.array(["A", "B", "A"]), "mass": np.array([1.0, 2.0, 3.0])})
        >>> rows.where(load="A")["mass"].tolist()
        [1.0, 3.0]
    """

    def __init__(self, columns: Mapping[str, NDArray[Any]]) -> None:
        self.columns = dict(columns)

    def __len__(self) -> int:
        return len(self.columns["time"])

    def __getitem__(self, column: str) -> NDArray[Any]:
        return self.columns[column]

    @property
    def usable(self) -> NDArray[np.bool_]:
        """A mask of the rows that an analysis may use: unflagged, from finished steps, and not left out."""
        return np.asarray((self["flags"] == 0) & ~self["superseded"])

    def select(self, which: Any) -> "Rows":
        """The rows picked by `which`: a mask, a slice or indices."""
        return Rows({name: values[which] for name, values in self.columns.items()})

    def where(self, **wanted: object) -> "Rows":
        """The rows whose columns have the `wanted` values, as in `where(load="A")`."""
        mask = np.ones(len(self), dtype=bool)
        for name, value in wanted.items():
            mask &= self.columns[name] == value
        return self.select(mask)

    def groups(self, column: str) -> Iterator[tuple[Any, "Rows"]]:
        """Each value of a column with its rows, in order of first appearance."""
        indices: dict[Any, list[int]] = {}
        for index, value in enumerate(self.columns[column].tolist()):
            indices.setdefault(value, []).append(index)
        return ((value, self.select(found)) for value, found in indices.items())
