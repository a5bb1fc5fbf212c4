"""What an operator does during a run, by mouse and keys alone, with each action counted in `desk.actions`."""

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QApplication


class Operator:
    """`reading(prompt)` gives the numbers that the bench shows. By default they are those that a rehearsal fills in."""

    def __init__(self, desk, reading=None):
        self.desk, self.qtbot, self.window = desk, desk.qtbot, desk.window
        self.panel = desk.run.prompt
        self.reading = reading or (lambda prompt: prompt.simulated_answer)

    def press(self, key, modifier=Qt.NoModifier, window=None):
        """A key goes wherever the window has put the cursor."""
        window = window or self.window
        QApplication.setActiveWindow(window)
        self.qtbot.keyClick(window.focusWidget() or window, key, modifier)
        self.desk.actions += 1

    def write(self, text, window=None):
        self.qtbot.keyClicks((window or self.window).focusWidget(), text)
        self.desk.actions += 1

    def next_prompt(self):
        """Wait for a prompt. Gives None if the queue ends instead."""
        self.desk.until(lambda: self.panel.prompt or self.desk.queue.current is None)
        return self.panel.prompt

    def answer(self, *texts):
        """Answer the next prompt with these texts, or else with what the bench shows."""
        prompt = self.next_prompt()
        if not texts:
            shown = self.reading(prompt)
            texts = [f"{shown[name]:.11g}" for name in prompt.numbers]
        for text in texts:
            self.write(text)
            self.press(Qt.Key_Return)
        if not prompt.numbers:
            self.press(Qt.Key_Return)
        return prompt

    def work_until(self, condition):
        """Answer prompts until one meets the condition, which is given unanswered. Gives None at the queue's end."""
        while (prompt := self.next_prompt()) and not condition(prompt):
            self.answer()
            assert self.panel.prompt is not prompt, self.panel.complaint.text()
        return prompt

    def work_through(self):
        """Work through a weight set, or any other job, to its end. Gives the state of each entry of the queue."""
        self.work_until(lambda prompt: False)
        return self.desk.finish()

    def go_back(self):
        self.next_prompt()
        self.press(Qt.Key_Left, Qt.AltModifier)

    def choose_row(self, number, rows=None):
        """Click the row of this number, wherever it lies. -1 is the latest, which is chosen from the keyboard."""
        rows = rows or self.desk.run.rows
        self.desk.until(lambda: rows.rows.rowCount() >= abs(number))
        if number < 0:
            self.press(Qt.Key_F7)
            for _ in range(-1 - number):
                self.press(Qt.Key_Up)
        else:
            self.desk.click_row(rows.view, rows.rows.line_of(number - 1))

    def change(self, key, *texts, by="", rows=None):
        """Press F2, F3 or F4, and type any new values and then the reason. None leaves a value as it is."""
        rows = rows or self.desk.run.rows
        self.press(key)
        self.desk.until(lambda: rows.dialog or rows.message.text())
        dialog = rows.dialog
        assert dialog, rows.message.text()
        for number, text in enumerate(texts):
            if text is not None:
                self.write(text, dialog)
            self.press(Qt.Key_Tab if by and number == len(texts) - 1 else Qt.Key_Return, window=dialog)
        if by:
            self.write(by, dialog)
            self.press(Qt.Key_Return, window=dialog)
        assert rows.dialog is None, dialog.complaint.text()
        QApplication.setActiveWindow(self.window)

    def mistype_and_correct(self, error=0.0005, by=""):
        """Type the next indication too high by `error`, in its prompt's unit, and then correct it in the table."""
        prompt = self.work_until(lambda prompt: "indication" in prompt.numbers)
        right = self.reading(prompt)["indication"]
        self.answer(f"{right + error:.11g}")
        self.next_prompt()
        self.change(Qt.Key_F2, f"{right:.11g}", "A digit was mistyped", by=by)
        self.desk.until(lambda: self.desk.run.rows.message.text().startswith("On the record"))
        return right

    def redo_a_weighing(self, row=1, by="", rows=None):
        """Ask for the step of a row to be taken again, during the run or after it. Its prompts are still to answer."""
        self.choose_row(row, rows)
        self.change(Qt.Key_F3, "The door was opened", by=by, rows=rows)
