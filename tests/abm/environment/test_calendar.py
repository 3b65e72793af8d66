import numpy as np
from helpers import small

from abm.environment.calendar import Calendar
from abm.runs.streams import WORLD, Streams


def test_at_one_time_the_catastrophe_comes_first_and_then_the_actions_in_their_order():
    actions = [{"time": 1, "prey": 5}, {"time": 1, "prey": -2}]
    scenario = small(dt=1, catastrophe_rate=1, catastrophe_prey=0.5, actions=actions)
    calendar = Calendar(scenario, Streams(1).words(WORLD, 0, 2))
    time = np.array([1.0, 0.0])  # only the first run has taken a step
    assert not list(calendar.actions(time))
    assert [runs.tolist() for runs, _ in calendar.catastrophes(time)] == [[0]]
    assert [(runs.tolist(), action[2]) for runs, action in calendar.actions(time)] == [([0], 5), ([0], -2)]
    assert calendar.next_catastrophe.tolist() == [2, 1]
