"""The model in Mesa's own tools."""

import copy
import doctest
import gc
import importlib.metadata
import subprocess
import sys
import weakref
from pathlib import Path

import mesa
import numpy as np
import pandas as pd
import pytest
from helpers import CLOCKS, first_warning, small

import attofox
from abm import Patch, Predator, Prey
from abm.runs.limits import MAX_AGENTS
from experiments import compare, extinction, mvp, run, sweep
from meanfield import InputError, LimitError


def counts(patch):
    patch.run_model()
    return patch.datacollector.get_model_vars_dataframe().to_numpy().tolist()


def test_batch_run():
    rows = pd.DataFrame(
        mesa.batch_run(Patch, {"scenario": ["small-patch"], "C": [2, 3], "horizon": [5]}, display_progress=False)
    )
    assert rows.C.tolist() == [2, 3]
    assert rows.time.tolist() == rows.Step.tolist() and rows.time.min() >= 4  # Mesa 3.3 leaves out the last step


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # Mesa 3.5 prefers a list of seeds
@pytest.mark.parametrize(("keys", "iterations"), [({}, 4), ({"rng": [1, 2, 3, 4]}, 1), ({"seed": [1, 2, 3, 4]}, 1)])
def test_replicates_differ(keys, iterations):
    given = {"scenario": ["small-patch"], "area": [30], "horizon": [5]} | keys
    rows = mesa.batch_run(Patch, given, iterations=iterations, display_progress=False)
    assert len(rows) == 4 and len({(row["prey"], row["predators"]) for row in rows}) > 2


def test_every_way_to_give_a_seed_or_a_scenario():
    Path("mine.toml").write_text("prey = 20\npredators = 5\nhorizon = 8\n")
    first = counts(Patch("mine.toml", rng=1))
    assert first[0] == [0, 20, 5] and first != counts(Patch("mine.toml", rng=2))
    assert first == counts(Patch(Path("mine.toml"), seed=1)) == counts(Patch("mine.toml", rng=np.int64(1)))
    with pytest.raises(InputError, match="not both"):
        Patch(rng=1, seed=1)


def test_runs_whose_first_31_bits_agree_do_not_share_a_stream():
    first = {}
    for seed in range(300_000):
        if (twin := first.setdefault(np.random.default_rng(seed).integers(2**31 - 1), seed)) != seed:
            break
    assert twin != seed
    one, other = (Patch(small(), rng=np.random.default_rng(each)).random.random() for each in (seed, twin))
    assert one != other


def test_models_that_are_made_in_a_loop_are_freed():
    made = [weakref.ref(Patch(small(), rng=seed)) for seed in range(5)]
    gc.collect()
    assert not any(model() for model in made)


def test_a_copy_runs_as_its_original_does():
    patch = Patch(small(horizon=5), rng=1)
    assert counts(copy.deepcopy(patch)) == counts(patch)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
def test_solara_viz_shows_steps_and_resets_it():
    import ipyvuetify
    import solara
    from mesa.visualization import SolaraViz

    model = solara.reactive(Patch("small-patch", C=3))
    given = {"scenario": "small-patch", "C": {"type": "SliderFloat", "value": 3, "min": 1, "max": 5, "step": 1}}
    _, page = solara.render(
        solara.AppLayout(children=[SolaraViz(model, components=[], model_params=given)]), handle_error=False
    )
    page.find(ipyvuetify.Btn, children=["Step"]).widget.click()
    assert model.value.now == 1
    page.find(ipyvuetify.Btn, children=["Reset"]).widget.click()
    assert model.value.now == 0 and model.value.parameters == small(C=3)
    page.close()


@pytest.mark.parametrize("clock", CLOCKS)
def test_the_limit_on_agents_holds_within_a_step(clock):
    patch = Patch(small(clock, C=1e-6), rng=1)
    with pytest.raises(LimitError, match="agents"):
        patch.step()
    assert len(patch.agents) <= MAX_AGENTS


class Lazy(Prey):
    def step(self):
        pass


class Idle(Patch):
    prey_class, predator_class = Lazy, type("Plain", (Predator,), {})


@pytest.mark.parametrize(
    "verb", [compare, run, extinction, mvp, lambda scenario, **how: sweep(scenario, vary="C=2,3", **how)]
)
def test_a_step_that_the_clock_never_calls_is_named_in_the_verdict(verb):
    result = verb(small("continuous", horizon=0.1, dt=0.1), model=Idle, runs=2, seed=1, workers=1)
    (warning,) = result.to_dict()["warnings"]
    assert (
        "Lazy.step" in warning and "give_birth and die" in warning and first_warning(result).startswith("Warning: Lazy")
    )


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_model_on_its_own_gives_that_warning_once(clock, caplog):
    Idle(small(clock, horizon=3), rng=1).run_model()
    assert caplog.text.count("Lazy.step") == (clock == "continuous")


def test_a_list_of_seeds_repeats_a_batch():
    """The manual's advice. From Mesa 3.4 on, `batch_run` overwrites a parameter named rng."""
    given = {"scenario": ["small-patch"], "area": [30], "horizon": [5], "seed": [1, 2]}
    rows = mesa.batch_run(Patch, given, display_progress=False)
    for row in rows:
        alone = counts(Patch("small-patch", area=30, horizon=5, rng=row["seed"]))
        assert [row["time"], row["prey"], row["predators"]] in alone[-2:]
    assert len(rows) == 2


@pytest.mark.slow
def test_a_scenario_that_names_spreadsheets_opens_after_a_bare_import():
    Path("study").mkdir()
    Path("study/sites.csv").write_text("name,prey\nmeadow,7\nwood,9\n")
    Path("study/mine.toml").write_text('patches = "sites.csv"\n')
    script = """
import sys
from abm import Patch
Patch()
assert "experiments" not in sys.modules
for patch in Patch("study/mine.toml"), Patch(patches="study/sites.csv"):
    assert [(site.name, len(site.prey)) for site in patch.sites] == [("meadow", 7), ("wood", 9)]
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_an_installation_that_has_not_registered_the_spreadsheet_reader_says_so(monkeypatch):
    monkeypatch.setattr(importlib.metadata, "entry_points", lambda **wanted: [])
    with pytest.raises(InputError, match="Install attofox again"):
        Patch(patches="sites.csv")


def test_importing_the_agents_changes_nothing_in_mesa():
    script = """
import mesa, mesa.discrete_space as space
classes = mesa.Agent, mesa.Model, mesa.DataCollector, mesa.agent.AgentSet, space.Cell, space.CellAgent
before = [dict(vars(each)) for each in classes]
from abm import Patch
for each, attributes in zip(classes, before):
    assert all(getattr(each, "__dict__")[name] is value for name, value in attributes.items())
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("name", ["Patch", "Prey", "Predator"])
def test_the_examples_in_the_docstrings(name):
    examples = doctest.DocTestFinder().find(getattr(attofox, name), globs={"attofox": attofox})
    results = [doctest.DocTestRunner().run(example) for example in examples]
    assert results[0].attempted and not any(result.failed for result in results)


def test_a_release_never_guesses_the_species():
    patch = Patch(small(), seed=1)
    assert isinstance(patch.release("Prey")[0], Prey) and isinstance(patch.release("predator")[0], Predator)
    with pytest.raises(InputError, match="Unknown species 'hares'"):
        patch.release("hares")
