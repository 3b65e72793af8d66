import re
import time
from contextlib import nullcontext

import pytest

from experiments import analyse, extinction, fit, mvp
from experiments.cli import progress
from experiments.cli.progress import OpenTask, duration, progress_line, showing_progress
from meanfield.progress import shown_on, task


def task_with_reports(description, total, reports):
    """A task that was given each amount at its time, seen at the time of the last."""
    now = 0
    open_task = OpenTask(description, total, clock=lambda: now)
    for when, amount in reports:
        now = when
        open_task.advance(amount)
    return open_task


def test_the_wait_for_the_first_report_does_not_count_towards_the_estimate():
    simulating = task_with_reports("Simulating", 100, [(30, 10), (35, 10), (40, 10)])
    assert simulating.sentence() == "Simulating: 30% done, about 35 s left."


def test_a_task_with_one_report_or_no_total_gives_no_estimate():
    assert task_with_reports("Simulating", 4, [(1, 1)]).sentence() == "Simulating: 25% done."
    assert task_with_reports("Checking", None, [(1, 1), (2, 1)]).sentence() == "Checking."


def test_a_line_ends_with_the_outermost_task_that_has_an_estimate():
    tasks = [
        OpenTask("Studying sexes", None),
        task_with_reports("Searching", 10, [(0, 1), (100, 1)]),
        task_with_reports("Simulating", 10, [(0, 1), (1, 1)]),
    ]
    assert progress_line("Working", tasks, 12) == "[12 s] Studying sexes. Searching: 20% done, about 13 min left."
    assert progress_line("Saving", [], 5) == "[5 s] Saving."


def test_lengths_of_time():
    assert [duration(seconds) for seconds in (0.2, 45, 600, 9000)] == ["1 s", "45 s", "10 min", "2.5 h"]


def test_without_a_terminal_long_work_writes_plain_lines_and_quick_work_none(capsys, monkeypatch):
    with showing_progress(), task("Simulating", 4) as advance:
        advance(1)
    assert capsys.readouterr() == ("", "")

    monkeypatch.setattr(progress, "FIRST_LINE_DELAY", 0.01)
    written = ""
    with showing_progress(), task("Simulating", 4) as advance:
        advance(1)
        advance(1)
        while "left" not in written:
            time.sleep(0.01)
            written += capsys.readouterr().err
    assert re.search(r"^\[\d+ s\] Simulating: 50% done, about \d+ s left\.$", written, re.MULTILINE)


CENSUS = {"time": range(8), "prey": [10, 16, 25, 37, 52, 66, 78, 87]}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("description", "work"),
    [
        ("Searching", lambda: mvp("small-patch", runs=200, seed=1)),
        ("Scanning K", lambda: analyse("rosenzweig-macarthur", vary="K")),
        ("Splitting", lambda: extinction("small-patch", rare=True, within=0.5, seed=1)),
        ("Fitting", lambda: fit(CENSUS, model="logistic", fixed={"predators": 0})),
    ],
)
def test_a_search_reports_how_far_it_has_come(description, work):
    tasks = {}

    def display(name, total):
        tasks[name] = OpenTask(name, total)
        return nullcontext(tasks[name].advance)

    with shown_on(display):
        work()
    assert 0.5 <= tasks[description].done / tasks[description].total <= 1 + 1e-9
