"""Tells a table's header and data from the titles, comments and footers around them.

A row that may be data is kept or refused, and never dropped: a cell that is no number is then refused by its line.
"""

import re
from collections import Counter
from collections.abc import Sequence

from instrlab.core.errors import InputError, suggestion
from instrlab.core.quantities import is_unit
from instrlab.readers.delimited import COMMENT_MARKS, MAX_PREAMBLE_ROWS, Line
from instrlab.readers.numerals import MISSING, SPREADSHEET_ERROR, is_number
from instrlab.readers.titles import folded, names_all, split_title

_RULE = re.compile(r"[-=_+:~*| ]{3,}")
_END = re.compile(r"[\W_]*end\b.*|```", re.IGNORECASE)
_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|mean|average|st(andar)?d\.? ?dev(iation)?\.?):?", re.IGNORECASE)


def header_and_data(
    lines: list[Line], name: str, expect: Sequence[str], delimiter: str
) -> tuple[list[str], list[Line]]:
    """The columns' titles, if any, and the rows of data."""
    rows, comments = _without_comments(lines)
    margin = _margin(rows)
    rows = _shifted(rows, margin)
    header = _named_header(rows, comments, expect, delimiter, margin)
    if header:
        heading, data = [header], [row for row in rows if row.number > header.number]
    else:
        heading, data = _by_shape(rows, comments, delimiter, margin)
    if expect and not header:
        raise _no_such_header(name, heading[0].cells if heading else [], expect)
    if heading and data and _is_rule(data[0]):
        heading.append(data.pop(0))
    titles = [" ".join(cell.split()) for cell in heading[0].cells] if heading else []
    if len(heading) > 1 and not _is_rule(heading[1]):
        titles = _with_units(titles, heading[1], name)
    elif heading and len(data) > 1 and _is_units_row(data[0], _usual_columns(data[1:])):
        heading.append(data.pop(0))
        titles = _with_units(titles, heading[-1], name)
    # Files that were joined repeat their header.
    repeats = [line.cells for line in heading]
    data = [row for row in data if row.cells not in repeats]
    while len(data) > 1 and _is_footer(data[-1], data[0]):
        data.pop()
    if not data:
        raise InputError(f"{name} holds no rows of data. Check that it is the right file.")
    numeric = _usual_columns(data)
    if numeric and 0 not in numeric and not margin:
        _refuse_marked_rows([row for row in comments if not heading or row.number > heading[0].number], numeric, name)
    _refuse_misaligned_rows(titles, data, numeric, name, delimiter)
    label = next(filter(None, data[-1].cells))
    if len(data) > 2 and _SUMMARY.fullmatch(label):
        raise InputError(
            f"{name}, line {data[-1].number}: `{label}` looks like a summary of the rows above. Delete it."
        )
    margin = _margin([*heading[:1], *data])
    return titles[margin:], _shifted(data, margin)


def _without_comments(lines: list[Line]) -> tuple[list[Line], list[Line]]:
    marked = [line for line in lines if (line.cells[0] or _only_cell(line)).startswith(COMMENT_MARKS)]
    if not marked:
        return lines, []
    numbers = {line.number for line in marked}
    # "#2" is a name, unless other rows begin with a digit: then it is row 2, commented out.
    counted = any(line.cells[0][:1].isdigit() for line in lines)
    for line in marked:
        first, *rest = line.cells
        named = not counted and re.fullmatch(r"#\d+", first) and any(map(is_number, rest))
        if named or (SPREADSHEET_ERROR.fullmatch(first) and (rest or first.strip("#"))):
            numbers.remove(line.number)
    return [line for line in lines if line.number not in numbers], [line for line in marked if line.number in numbers]


def _only_cell(line: Line) -> str:
    return "" if any(line.cells[:-1]) or SPREADSHEET_ERROR.fullmatch(line.cells[-1]) else line.cells[-1]


def _margin(lines: list[Line]) -> int:
    """How many columns on the left are empty throughout."""
    if not lines or any(line.cells[0] for line in lines):
        return 0
    return min(next(index for index, cell in enumerate(line.cells) if cell) for line in lines)


def _shifted(lines: list[Line], margin: int) -> list[Line]:
    return [Line(line.number, line.cells[margin:]) for line in lines] if margin else lines


def _numeric_columns(line: Line) -> frozenset[int]:
    return frozenset(index for index, cell in enumerate(line.cells) if is_number(cell))


def _usual_columns(lines: list[Line]) -> frozenset[int]:
    """The columns in which the typical row has numbers."""
    counts = Counter(map(_numeric_columns, reversed(lines[:MAX_PREAMBLE_ROWS])))
    return max(counts, key=lambda columns: counts[columns] * len(columns), default=frozenset())


def _uncommented(line: Line, delimiter: str, margin: int) -> Line:
    """A header that begins like a comment. Between visible delimiters, a lone "#" is the title of a column."""
    first, *rest = line.cells
    title = first.lstrip("#%!/ ")
    cells = rest if not title and delimiter == " " else [title or first, *rest]
    return Line(line.number, cells[margin:] or [""])


def _named_header(
    rows: list[Line], comments: list[Line], expect: Sequence[str], delimiter: str, margin: int
) -> Line | None:
    if not expect:
        return None
    if found := [row for row in rows[:MAX_PREAMBLE_ROWS] if names_all(row.cells, expect)]:
        # A lone name also turns up in the details above a table, as in "mass,1 kg".
        detail = len(expect) == 1 and len(found[0].cells) <= 2
        return max(found[:2], key=lambda row: len(row.cells)) if detail else found[0]
    found = [_uncommented(line, delimiter, margin) for line in comments[:MAX_PREAMBLE_ROWS]]
    found = [line for line in found if names_all(line.cells, expect)]
    first = next((row.number for row in rows if _numeric_columns(row)), 0)
    return next((line for line in reversed(found) if line.number < first), found[0] if found else None)


def _no_such_header(name: str, titles: list[str], expect: Sequence[str]) -> InputError:
    names = [split_title(title)[0] for title in titles]
    missing = next((column for column in expect if folded(column) not in map(folded, names)), expect[0])
    hint = suggestion(missing, names).replace("Choose from", "Its columns") if names else ""
    return InputError(f"{name} has no column `{missing}`; it needs a header with {', '.join(expect)}. {hint}".strip())


def _by_shape(rows: list[Line], comments: list[Line], delimiter: str, margin: int) -> tuple[list[Line], list[Line]]:
    """The header, with the row of units or the rule under it, and the data, by where the numbers begin."""
    usual = _usual_columns(rows)
    if not usual:
        widths = Counter(len(row.cells) for row in reversed(rows))
        width = max(widths, key=lambda width: widths[width] * width, default=0)
        start = next((index for index, row in enumerate(rows) if len(row.cells) >= width), 0)
        return rows[start : start + 1], rows[start + 1 :]
    start = next(index for index, row in enumerate(rows) if _numeric_columns(row) == usual)
    while start and _continues_upwards(rows, start - 1, usual):
        start -= 1
    data = rows[start:]
    widths = Counter(len(row.cells) for row in data[:MAX_PREAMBLE_ROWS])

    def fits(line: Line) -> bool:
        if delimiter == " ":
            return len(line.cells) in widths and not _numeric_columns(line)
        if _numeric_columns(line):  # wavelength,1,2,3
            return len(line.cells) > 2 and len(line.cells) in widths and 0 in usual
        return len(line.cells) >= widths.most_common(1)[0][0]

    above = rows[max(start - 3, 0) : start]
    if len(above) > 2 and _is_rule(above[-1]) and fits(above[0]) and _is_units_row(above[1], usual):
        return above, data
    if len(above) > 1 and fits(above[-2]) and (_is_rule(above[-1]) or _is_units_row(above[-1], usual)):
        return above[-2:], data
    if above and fits(above[-1]) and not _is_rule(above[-1]):
        return above[-1:], data
    # Between spaces, any remark with the right number of words would pass for a header.
    remarks = [_uncommented(line, delimiter, margin) for line in comments if line.number < data[0].number][-1:]
    return [line for line in remarks if delimiter != " " and len(line.cells) > 1 and fits(line)], data


def _continues_upwards(rows: list[Line], index: int, usual: frozenset[int]) -> bool:
    """Whether the row above the data is data too, with gaps or mistakes."""
    row, below = rows[index : index + 2]
    under_header = index > 0 and len(rows[index - 1].cells) >= len(row.cells)
    shared = _numeric_columns(row) & usual
    cells = [row.cells[column] if column < len(row.cells) else "" for column in sorted(usual)]
    if 0 in usual:
        if shared:
            return _was_meant_as_number(cells[0]) or (under_header and len(shared) > 1)
        return any(cells) and all(map(_was_meant_as_number, cells))
    if shared:
        return shared == usual or len(row.cells) >= len(below.cells) or 2 * len(shared) >= len(usual) > 2
    return any(cells) and all(map(_was_meant_as_number, cells))


def _was_meant_as_number(cell: str) -> bool:
    if cell.casefold().lstrip("+-") in (*MISSING, "?", "inf", "infinity", "overload", "ovld") and not _RULE.fullmatch(
        cell
    ):
        return True
    if cell.startswith("=") and not _RULE.fullmatch(cell):
        return True
    digits, letters = sum(map(str.isdigit, cell)), sum(map(str.isalpha, cell))
    stamp = re.search(r"\d[-/:.]\d+[-/:]\d", cell)
    mistyped = (digits > letters and not re.fullmatch(r"[A-Za-z]\d\d", cell)) or re.fullmatch(
        r"\S* ?\d+[.,]\d+ ?\S*", cell
    )
    return bool(SPREADSHEET_ERROR.fullmatch(cell) or (mistyped and not stamp))


def _is_rule(line: Line) -> bool:
    return all(_RULE.fullmatch(cell) for cell in line.cells if cell)


def _is_footer(line: Line, first: Line) -> bool:
    """A rule, or a mark like the END of a network analyser's export."""
    text = " ".join(line.cells)
    return not _numeric_columns(line) and bool(
        (_END.fullmatch(text) and (len(line.cells) == 1 or is_number(first.cells[0])))
        or (_is_rule(line) and len(first.cells) > 1)
    )


def _bare(cell: str) -> str:
    name, unit = split_title(cell)
    return unit if unit is not None and not name else cell


def _is_units_row(line: Line, numeric: frozenset[int]) -> bool:
    cells = [cell for index, cell in enumerate(line.cells) if index in numeric]
    stated = [cell for cell in cells if cell.casefold() not in (*MISSING, "1")]
    if not stated or any(is_number(cell) and cell != "1" for cell in line.cells):
        return False
    return all(_bare(cell) != cell or is_unit(cell) for cell in stated)


def _with_units(titles: list[str], units: Line, name: str) -> list[str]:
    titles = list(titles)
    for index, cell in enumerate(units.cells[: len(titles)]):
        unit, stated = _bare(cell), split_title(titles[index])[1]
        if unit.casefold() in MISSING or unit == stated:
            continue
        # A coverage, as in "U (k=2)" or "U (95 %)", is no unit.
        if stated is not None and not re.match(r"[kK] ?=|[\d.,]+ ?(%|σ|sigma)", stated):
            raise InputError(f"{name}, line {units.number}: `{cell}` is not the unit of `{titles[index]}`. Keep one.")
        titles[index] += f" ({unit})"
    return titles


def _refuse_marked_rows(comments: list[Line], numeric: frozenset[int], name: str) -> None:
    """Where rows begin with a name, "#B" may be one. Where they begin with a number, "#2" is commented out."""
    for line in comments:
        if re.match(r"(?:[#%!]|//)[^\s#%!]", line.cells[0]) and numeric <= _numeric_columns(line):
            raise InputError(
                f"{name}, line {line.number}: `{line.cells[0]}` may be a name or a comment."
                " Rename it to keep the row, or put a space after the mark to leave it out."
            )


def _refuse_misaligned_rows(
    titles: list[str], data: list[Line], numeric: frozenset[int], name: str, delimiter: str
) -> None:
    widths = Counter(len(line.cells) for line in data)
    width = len(titles) or max(widths, key=lambda width: (widths[width], width))

    def refuse(line: Line, remedy: str) -> InputError:
        count = f"{len(line.cells)} cell{'s' * (len(line.cells) > 1)}"
        return InputError(f"{name}, line {line.number}: {count} where the table has {width} columns. {remedy}")

    if max(widths) > width:
        stray = "Look for a stray separator, or a decimal comma in a comma-separated file."
        quote = "Put text with spaces in quotes."
        raise refuse(next(line for line in data if len(line.cells) > width), quote if delimiter == " " else stray)
    if delimiter == " " and min(widths) < width:
        # Only a remark at the end of a row may be left out.
        remark = any(len(line.cells) == width and not is_number(line.cells[-1]) for line in data)
        for line in data:
            if len(line.cells) < width - remark and _numeric_columns(line):
                raise refuse(
                    line, "With spaces as separators, write - in an empty cell, and join the words of a title."
                )
    if delimiter == "," and len(data) > 2:
        for column in sorted(numeric):
            if column + 1 < width and column + 1 not in numeric:
                _refuse_split_number(data, column, name)


def _refuse_split_number(data: list[Line], column: int, name: str) -> None:
    """One number typed with a decimal comma spills its decimals into a next column that is otherwise empty."""
    whole = [line for line in data if len(line.cells) > column and "." not in line.cells[column]]
    if len(whole) == 1 and re.fullmatch(r"[+-]?\d+,\d+", text := ",".join(whole[0].cells[column : column + 2])):
        raise InputError(
            f"{name}, line {whole[0].number}: `{text}` may be one number with a decimal comma, or two cells."
            f" Write {text.replace(',', '.')} or {text.replace(',', '.0,')}."
        )
