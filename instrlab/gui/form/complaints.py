"""The engine's complaints, which speak of files and keys, in the words of a form."""

import re
from collections.abc import Callable, Collection

from PyQt5.QtWidgets import QScrollArea

from instrlab.core.errors import InputError
from instrlab.gui.background import message_of
from instrlab.gui.form.editor import Place
from instrlab.gui.parts import Banner
from instrlab.reports.labels import label_of

_IN_A_FORM = {
    "is missing. Add it.": "Fill this in.",
    "must be a table of keys and values.": "Fill this in.",
    "must be a list in square brackets.": "Fill this in.",
    "should be a valid dictionary": "Write it like: nominal = 1 g to 1 kg; state = as found",
}
_PHRASES = (
    (r"`\[standards\.NAME\]`", "a standard in the Station view"),
    (r"`\[(standard|instrument)s\.([^]`]+)\]`", r"\1 “\2”"),
    (r'Add it, or write \w+ = "NAME" under `\[instruments\]` in .*?\.(?= The station has)',
     "Add it in the Station view, or choose one under Instruments."),
    (r'set (\w+) = "([^"]+)" in the job', r"set `\1` to “\2” in the job's expert settings"),
    (r"`instrlab probe \S+ --search`", "“Find serial settings”, in the Terminal,"),
    (r"Remove `\[simulation\]` to use", "Switch to"),
    (r"^should be a valid date.*", "Write a date as 2026-03-31."),
    (r"^(Tuple|List) should have at least 1 item.*", "Add at least one row."),
    (r"^should be", "Must be"),
)  # fmt: skip


def in_form_words(text: str, keys: Collection[str]) -> str:
    """A complaint in which the form's `keys` are called by their labels. What the user typed is quoted as it is."""
    text = _IN_A_FORM.get(text, text)
    for pattern, words in _PHRASES:
        text = re.sub(pattern, words, text)

    def named(found: re.Match[str]) -> str:
        last = found[1].rpartition(".")[2]
        return f"“{label_of(last) if last in keys else found[1]}”"

    text = re.sub(r"`([^`\n]+)`", named, text)
    return text[:1].upper() + text[1:] if re.match("[a-z]{2,} [a-z“]", text) else text


def sort_out(
    error: BaseException, keys: Collection[str], names: dict[str, str], mark: Callable[[str, Place, str], bool]
) -> str:
    """Have `mark` show each fault beside its field, and give what is left to say.

    `mark` gets the file's name, the place and the complaint, and says whether it has such a field. `names` has the
    words by which each file is called.
    """
    problems = error.problems if isinstance(error, InputError) else []
    source = error.source if isinstance(error, InputError) else ""
    left = [(place, text) for place, text in problems if not mark(source, place, in_form_words(text, keys))]
    marked = len(problems) - len(left)
    lines = []
    if marked:
        lines.append(f"Correct the {'entry' if marked == 1 else f'{marked} entries'} marked in red.")
        lines += [in_form_words(text, keys) for _, text in left]
    else:
        text = message_of(error).replace("`parameters`: ", "")
        for file, words in names.items():
            text = text.removeprefix(f"{file}: ").replace(file, words)
        lines.append(in_form_words(text, keys))
    return "\n".join(lines)


def scroll_to_complaint(pane: QScrollArea) -> None:
    if shown := [banner for banner in pane.findChildren(Banner) if banner.text()]:
        pane.widget().layout().activate()
        pane.ensureWidgetVisible(shown[0], 0, 80)
