"""A report's results and budgets as the tables of a printed certificate: every cell is text."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from instrlab.core.display import limits_text
from instrlab.core.plot import axis_label
from instrlab.core.report import Report, Result
from instrlab.reports.budgets import HEADINGS, budget_lines, dof_text, two_digits
from instrlab.reports.rounding import stated
from instrlab.reports.typesetting import number_text, unit_text

MOST_BUDGETS, MOST_BUDGET_LINES = 9, 14
_MOST_COLUMNS = 7


def spoken(name: str) -> str:
    """A result's name or a key of its `at`, as words."""
    return name.replace("_", " ")


def _with_unit(words: str, unit: str) -> str:
    return axis_label(words, unit_text(unit))


def _places(result: Result) -> tuple[str, ...]:
    return tuple(f"{place:.10g}" if isinstance(place, float) else str(place) for place in result.at.values())


def _alike(report: Report, *, uncertain: bool) -> Iterator[tuple[list[str], list[Result]]]:
    """The results that have the same keys in `at`, like names together, with those keys as headings."""
    tables: dict[tuple[str, ...], dict[str, list[Result]]] = {}
    for result in report.results:
        if (result.u is not None) == uncertain:
            tables.setdefault(tuple(result.at), {}).setdefault(result.name, []).append(result)
    for keys, named in tables.items():
        # Only a word takes a capital; a symbol such as kPa would be another.
        words = (spoken(key).capitalize() if key.islower() and len(key) > 3 else spoken(key) for key in keys)
        headings = [_with_unit(word, report.at_units.get(key, "")) for word, key in zip(words, keys, strict=True)]
        yield headings, [result for same in named.values() for result in same]


def result_tables(report: Report) -> list[dict[str, Any]]:
    """The results that have an uncertainty."""
    return [{"places": places, "rows": list(map(_row, results))} for places, results in _alike(report, uncertain=True)]


def _row(result: Result) -> dict[str, Any]:
    shown = stated(result)
    return {
        "name": spoken(result.name),
        "at": _places(result),
        "value": number_text(shown.value),
        "U": number_text(shown.U),
        "unit": unit_text(result.unit),
        "k": shown.k,
        "dof": dof_text(result.dof),
        "limits": number_text(limits_text(result)),
        "verdict": result.verdict or "",
        "role": result.role,
    }


def figure_tables(report: Report) -> list[dict[str, Any]]:
    """The figures that have none, as a grid where one fits across the page. The first `words` columns are labels."""
    tables = []
    for headings, results in _alike(report, uncertain=False):
        cells = {(_with_unit(spoken(r.name), r.unit), _places(r)): number_text(stated(r).value) for r in results}
        names, places = (list(dict.fromkeys(keys)) for keys in zip(*cells, strict=True))
        if headings and len(names) + len(headings) <= _MOST_COLUMNS and len(names) <= len(places):
            rows = [[*place, *(cells.get((name, place), "") for name in names)] for place in places]
            tops = [name.replace(" (", "\n(", 1) for name in names]
            tables.append({"headings": [*headings, *tops], "rows": rows, "words": len(headings)})
        elif len(places) < _MOST_COLUMNS:
            tops = ["\n".join(map(" ".join, zip(headings, place, strict=True))) or "Value" for place in places]
            rows = [[name, *(cells.get((name, place), "") for place in places)] for name in names]
            tables.append({"headings": ["Quantity", *tops], "rows": rows, "words": 1})
        else:
            rows = [[name, *place, value] for (name, place), value in cells.items()]
            tables.append({"headings": ["Quantity", *headings, "Value"], "rows": rows, "words": 1 + len(headings)})
    return tables


def representatives(results: list[Result]) -> list[Result]:
    """At most `MOST_BUDGETS` results: three of the first name, then the names in turn, each evenly spread."""
    named: dict[str, list[Result]] = {}
    for result in results:
        named.setdefault(result.name, []).append(result)
    turns = [(turn - 2 * (not rank), name) for rank, name in enumerate(named) for turn in range(len(named[name]))]
    counts = Counter(name for _, name in sorted(turns, key=lambda turn: turn[0])[:MOST_BUDGETS])
    chosen: list[Result] = []
    for name, count in counts.items():
        same = named[name]
        places = np.linspace(0, len(same) - 1, count).round().astype(int) if count > 1 else [len(same) // 2]
        chosen += [same[place] for place in places]
    return chosen


def budget_table(result: Result, place: str) -> dict[str, Any]:
    """A result's budget, short enough for a third of a page."""
    rows = []
    for line in budget_lines(result, MOST_BUDGET_LINES, leading=True):
        label, kind, shape, *figures = line._replace(unit=unit_text(line.unit)).cells()
        rows.append([label, kind, shape, *map(number_text, figures)])
    return {
        "title": f"{spoken(result.name)} ({place})" if place else spoken(result.name),
        "unit": unit_text(result.unit),
        "headings": HEADINGS,
        "rows": rows,
        "u": number_text(two_digits(result.u or 0.0)),
        "dof": dof_text(result.dof),
    }
