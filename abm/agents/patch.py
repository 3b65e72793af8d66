"""The Mesa model, and the order in which things happen in one of its steps."""

from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any

import pandas as pd

from abm.agents.animals import Animal, Predator, Prey
from abm.agents.containers import AgentList, AnimalList
from abm.agents.cutoff import apply_cutoff, apply_cutoff_to_founders
from abm.agents.discrete_step import DiscreteStep
from abm.agents.environment import Environment, strike, take_action
from abm.agents.gillespie import GillespieScheduler
from abm.agents.histories import life_table, new_data_collector
from abm.agents.mesa_model import MesaModel
from abm.agents.rate_bounds import RateBounds
from abm.agents.sites import Landscape, Site
from abm.agents.subclasses import subclass_warnings
from abm.agents.typed_bounds import TypedRateBounds
from abm.agents.typed_gillespie import TypedScheduler
from abm.agents.typed_step import TypedStep
from abm.agents.types_and_sexes import types_and_sexes_of
from abm.runs.limits import check_agents
from meanfield.aliases import PatchAliases
from meanfield.errors import choose
from meanfield.model.parameters import TANNER
from meanfield.progress import log
from meanfield.scenario.loading import Source, scenario_from
from meanfield.scenario.scenario import SPECIES
from meanfield.solvers.scale import ceiling_of

_remembered_ceiling_of = lru_cache(maxsize=4)(ceiling_of)  # finding the equilibria can take as long as a short run


class Patch(PatchAliases, MesaModel):
    """A Mesa model of prey and predators, in one well-mixed patch or in several linked ones.

    A subclass can bring other animals, by setting `prey_class` or `predator_class`.

    Parameters
    ----------
    scenario : Scenario, str or path, default "patch"
        A scenario, a preset's name or a TOML file. If it has draws, the model takes one of them at random.
    rng : int or numpy.random.Generator, optional
        Decides the run. Without it, every run is different.
    **kwargs
        Scenario keys to change, and `seed`, which is another name for `rng`.

    Attributes
    ----------
    parameters : Scenario
        The scenario of this run.
    now : float
        The time.
    running : bool
        False once the run has reached the horizon, or a count has passed the ceiling.
    prey, predators : list
        The living animals. A loop over them may kill, move and breed.
    sites : list of Site
        The patches, each with its `name`, `prey` and `predators`. They are the cells of `space`.
    space : mesa.discrete_space.DiscreteSpace
        The patches as a space of Mesa's.
    datacollector : mesa.DataCollector
        The time and the two counts, at the start and after every step.
    prey_class, predator_class : type
        The classes of the founders, the immigrants and the released animals. Young have their parent's class.

    Examples
    --------
    >>> patch = attofox.Patch("small-patch", horizon=10, rng=1)
    >>> for animal in patch.predators:
    ...     animal.die("culled")
    >>> patch.run_model()
    >>> patch.now, len(patch.predators)
    (10.0, 0)
    """

    prey_class: type[Prey] = Prey
    predator_class: type[Predator] = Predator
    keep_history = True  # whether to keep the dead, and the data collector's rows; ensembles turn it off
    running: bool
    acting = False  # whether the observers see counts that an action is about to change
    discrete_step: DiscreteStep  # on the discrete clock, that of the patch whose animals are acting

    def __init__(self, scenario: Source = "patch", *, rng: Any = None, **kwargs: Any) -> None:
        """Make the patches, and put the founders in them."""
        super().__init__(rng, kwargs.pop("seed", None))
        self.parameters = scenario_from(scenario, kwargs)
        if self.parameters.uncertain:
            self.parameters = self.parameters.draw(self.random.randrange(len(self.parameters.draws)))
        self.ceiling = _remembered_ceiling_of(self.parameters)
        self.now = 0.0
        self.capped = False  # whether a kill probability passed 1 in the last step
        self._continuous = not self.parameters.discrete
        self._step_ends = self.parameters.times[:0:-1].tolist()  # those still to come, with the next one last

        self.space = Landscape(self.parameters, self.random)
        self.sites = self.space.sites
        self.numbers = self.space.numbers
        self.linked = self.parameters.linked
        self.site_for_newcomers = self.sites[0]  # where an animal appears if it has neither a parent nor a cell
        self.environment_state: Environment | None = None
        if self.parameters.changing:
            self.environment_state = Environment(self, self.rng.bit_generator.random_raw(4))

        self.types_and_sexes = types_and_sexes_of(self.parameters, self.random)
        self.species_with_sexes = [species for species, rules in self.types_and_sexes.items() if rules.has_sexes]
        self.prey = AnimalList() if self.linked else self.sites[0].prey
        self.predators = AnimalList() if self.linked else self.sites[0].predators
        self.living = {"prey": self.prey, "predators": self.predators}
        self.dead = AgentList()
        self._rate_bounds = TypedRateBounds(self) if self.types_and_sexes else RateBounds(self)
        self.unread_newcomers: list | None = None  # animals whose traits the Gillespie scheduler has yet to read
        # The patches whose counts may have changed since the observers looked. The keys serve as an ordered set.
        self.changed = {self.sites[0]: None}
        self.observers: list[Callable[[], None]] = []  # each is called after every step, or every event

        self._add_founders()
        self.datacollector = new_data_collector()
        self.datacollector.collect(self)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} at t={self.now:g}: {len(self.prey)} prey, {len(self.predators)} predators>"

    def step(self) -> None:
        """Move the time on by `dt`, on either clock. It does nothing once the run is over.

        Examples
        --------
        >>> patch = attofox.Patch("small-patch", dt=0.5, rng=1)
        >>> patch.step()
        >>> patch.now
        0.5
        """
        if not self.running:
            return
        if self.now == 0 and not self.observers:  # an ensemble has an observer, and warns once for all its runs
            for warning in subclass_warnings(self.parameters, self.prey_class, self.predator_class):
                log.warning(f"Warning: {warning}")
        end = self._step_ends.pop()
        if self._continuous:
            self._run_continuous_step(end)
        else:
            self._run_discrete_step(end)
        if not self._step_ends:
            self.running = False
        if self.keep_history:
            self.datacollector.collect(self)

    def release(self, species: str, number: int = 1, site: Site | None = None) -> list[Animal]:
        """Bring in animals that have no parent here.

        Each draws any type by the shares. If their species has sexes, half are female, and an odd one draws its sex.

        Parameters
        ----------
        species : {"prey", "predators"}
            Which to bring in.
        number : int, default 1
            How many.
        site : Site, optional
            One of `sites`. By default it is the first.

        Returns
        -------
        list of Prey or list of Predator
            The new animals.

        Examples
        --------
        >>> patch = attofox.Patch("small-patch", patches=2, predators=0, rng=1)
        >>> foxes = patch.release("predators", 3, patch.sites[1])
        >>> [len(site.predators) for site in patch.sites]
        [0, 3]
        """
        if species not in SPECIES:
            species = choose("species", species, (*SPECIES, "predator"))
        check_agents(len(self.prey) + len(self.predators) + number)
        animal_class = self.prey_class if species == "prey" else self.predator_class
        if site is not None:
            self.site_for_newcomers = site  # the constructor of a user's class need not take a cell
        if self.types_and_sexes:
            self.types_and_sexes[animal_class.species].split_evenly(number)
        animals: list[Animal] = [animal_class(self) for _ in range(number)]
        self.site_for_newcomers = self.sites[0]
        return animals

    def table(self) -> pd.DataFrame:
        """Make the life table.

        Returns
        -------
        pandas.DataFrame
            A row for every animal that has lived here, with its life history, its traits, and any type and sex.

        Examples
        --------
        >>> patch = attofox.Patch("small-patch", prey=2, predators=1, rng=1)
        >>> patch.predators[0].kill(patch.prey[0])
        >>> patch.table().kills.tolist()
        [0, 0, 1]
        """
        return life_table(self)

    def note_change_in(self, site: Site) -> None:
        """Remember that an animal has entered or left one of the `sites`."""
        self.changed[site] = None

    def _add_founders(self) -> None:
        """Put the founders in each patch, and take the actions of time 0."""
        scenario = self.parameters
        check_agents(sum(scenario.founders))
        for site, (prey, predators) in zip(self.sites, scenario.starts(whole=True).T.tolist(), strict=True):
            self.release("prey", int(prey), site)
            self.release("predators", int(predators), site)
            apply_cutoff_to_founders(site, prey, predators)
        for action in scenario.schedule[scenario.schedule[:, 0] == 0]:
            take_action(self, action)
            apply_cutoff(self.changed, starve=False)
        self._finish_change(starve=self._continuous)

    def _run_discrete_step(self, end: float) -> None:
        """Run the weather, each patch's births and deaths, dispersal, and then any catastrophe and any action."""
        if self.environment_state:
            self.environment_state.update_weather()
        step_class = TypedStep if self.types_and_sexes else DiscreteStep
        steps = [step_class(self, site) for site in self.sites]
        self.capped = any(step.capped for step in steps)
        self.now = end
        for step in steps:
            self.discrete_step = step
            step.run()
        if self.linked:
            apply_cutoff(self.changed, starve=False)
            dispersers = []
            for step in steps:
                dispersers += step.choose_dispersers()
            for animal in dispersers:  # all are chosen first, so that none moves twice
                animal.set_out()
        self._run_catastrophes_and_actions()

    def _run_continuous_step(self, end: float) -> None:
        """Run one event after another until `end`. Pause for each new weather, catastrophe and action."""
        self._finish_change(starve=True)  # a subclass may have added or removed animals between steps
        scheduler_class = TypedScheduler if self.types_and_sexes else GillespieScheduler
        while self.running and self.now < end:
            pause = end
            if self.environment_state:
                self.environment_state.update_weather()
                pause = min(end, self.environment_state.next_change)
            scheduler = scheduler_class(self, self._rate_bounds)
            changed_sites: Iterable[Site] = ()
            while self.running and scheduler.run_next_event(pause, changed_sites):
                changed_sites = self._finish_change()
            if self.running:
                self.now = pause
                self._run_catastrophes_and_actions()

    def _run_catastrophes_and_actions(self) -> None:
        """Run those that are due. The observers see the counts before each action, and at the end."""
        if self.environment_state:
            apply_cutoff(self.changed, starve=False)
            for struck_sites in self.environment_state.due_catastrophes():
                strike(self, struck_sites)
                apply_cutoff(self.changed, starve=False)
            for action in self.environment_state.due_actions():
                self.acting = True
                self._finish_change(starve=False)
                take_action(self, action)
        if self.acting and self.numbers.growth == TANNER:
            # The observers first see any predators that were released where there are no prey, so their loss counts.
            self._finish_change(starve=False)
            self.changed.update(dict.fromkeys(self.sites))
        self.acting = False
        self._finish_change(starve=self._continuous)

    def _finish_change(self, starve: bool = True) -> Iterable[Site]:
        """Apply the cutoff and the ceiling, and show the counts to the observers. Return the patches that changed.

        Under "tanner" growth, predators without prey have an infinite death rate. With `starve` they die now, as they
        must on the continuous clock. On the discrete clock they die in their next step.
        """
        changed_sites = self.changed
        if self.numbers.cutoff or self.linked or not self.prey:  # or else nothing can be removed
            apply_cutoff(changed_sites, starve)
        if (len(self.prey) > self.ceiling or len(self.predators) > self.ceiling) and not self.acting:
            self.running = False
        for observer in self.observers:
            observer()
        if self.linked:
            self.changed = {}
        return changed_sites
