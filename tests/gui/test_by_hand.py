"""An instrument that is read by hand, in the window."""

from PyQt5.QtCore import Qt

from instrlab import load_run
from tests.described.stations import BY_HAND, write_demo


def test_an_unlikely_reading_is_queried_and_may_be_typed_again(desk, tmp_path):
    job, station = write_demo(tmp_path, BY_HAND)
    desk.window.open_station(station, job)
    desk.settle()
    desk.run.rehearse.setChecked(True)
    desk.start()
    prompt = desk.run.prompt

    def answer(words, text=None):
        desk.until(lambda: prompt.isVisible() and words in prompt.complaint.text() + prompt.words.text())
        if text:
            desk.type(prompt.fields["indication"], text)
        desk.qtbot.mouseClick(prompt.done_button, Qt.LeftButton)

    answer("Put S1kg")
    answer("Read balance", "20")
    answer("20 g is not within -10 g to 10 g", "2,5 mg")
    desk.until(lambda: prompt.isVisible() and "Put X1kg" in prompt.words.text())
    desk.click(desk.run.stop_button)
    assert desk.finish() == ["stopped"]
    answers = [event.data["numbers"] for event in load_run(desk.queue.entries[0].path).log if event.kind == "answer"]
    assert answers == [{}, {"indication": 20.0}, {"indication": 0.0025}]
