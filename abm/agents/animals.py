"""What animals do: they breed, hunt, disperse and die.

On the discrete clock, each animal takes one `step` in every time step. `discrete_step.py` gives it the probabilities.
On the continuous clock, one event happens at a time. `gillespie.py` draws the event and the animal that it befalls,
and calls one of that animal's `on_..._event` methods.

The probabilities and the rates come from each animal's traits, so a subclass that changes them changes the run.
Where the scenario has types or sexes, they also follow the animal's type and its `fertility_by_sex`.
`types_and_sexes.py` says which type and which sex a new animal gets.
"""

from abm.agents.individual import Individual
from abm.agents.sites import Site
from abm.agents.types_and_sexes import FEMALE, MALE
from abm.runs.limits import check_agents
from meanfield.errors import InputError
from meanfield.model.breeding import female_fertility


class Animal(Individual):
    """What prey and predators both do."""

    def give_birth(self, number: int = 1) -> None:
        """Add young of this animal's class to its patch. Both clocks call this for every birth.

        Parameters
        ----------
        number : int, default 1
            How many young.
        """
        model = self.model
        check_agents(len(model.prey) + len(model.predators) + number)
        self.offspring += number
        for _ in range(number):
            type(self)(model, self)

    def fertility_by_sex(self) -> float:
        """Return what multiplies this animal's births.

        Returns
        -------
        float
            1 if its species has no sexes. Otherwise only females breed, at twice the rate, and only with a male in
            their patch. So it is 2 for such a female, and 0 for any other animal.
        """
        if self.species not in self.model.species_with_sexes:
            return 1.0
        if self.sex == FEMALE:
            return female_fertility(males=self._cell.has_male(self.species))
        if self.sex == MALE:
            return 0.0
        raise InputError(
            f"{type(self).__name__}.sex = {self.sex!r} is not allowed with sexes_{self.species}=true. "
            f"Use '{FEMALE}' or '{MALE}'."
        )

    def set_out(self) -> None:
        """Disperse: leave for another patch, and either arrive or die on the way. Both clocks call this."""
        destination = self.destination()
        if destination is None or destination is self.cell:
            return
        if self.random.random() < self.model.numbers.dispersal_survival:
            self.cell = destination
        else:
            self.die("travelling")

    def destination(self) -> Site | None:
        """Choose the patch to disperse to.

        Returns
        -------
        Site or None
            One of the model's `sites`. Its present patch, or None, means that it stays where it is.
        """
        return self.cell.neighbour()

    def die(self, cause: str) -> None:
        """Die, and leave the model. Both clocks call this for every death.

        Parameters
        ----------
        cause : str
            What the life table shows. An animal that is already dead keeps its first cause.
        """
        if self.died is None:
            self.cause = cause
        self.remove()

    def on_birth_event(self) -> None:
        """On the continuous clock, have one young."""
        self.give_birth(1)

    def on_death_event(self) -> None:
        """On the continuous clock, die of anything but predation."""
        self.die("other")


class Prey(Animal):
    """A prey animal.

    Parameters
    ----------
    model : Patch
        The model that it lives in.
    parent : Prey, optional
        Its parent. A founder, an immigrant and a released animal have none.
    cell : Site, optional
        The patch where it starts. By default this is its parent's patch, or else the first one.

    Attributes
    ----------
    r : float
        Its growth rate. It starts at its type's value or the scenario's, unless a subclass sets another.
    type : str
        The name of its type, if the scenario gives the prey types.
    sex : {"female", "male"}
        Its sex, if the scenario gives the prey sexes.
    cell : Site
        The patch where it lives. Set it to move the animal.
    born, age : float
        The time of its birth or arrival, and the time since then.
    died : float or None
        The time of its death, or None while it lives.
    cause : str or None
        The cause of its death.
    offspring : int
        The young that it has had in its life.
    parent_id : int or None
        Its parent's `unique_id`.

    Examples
    --------
    >>> patch = attofox.Patch("small-patch", prey=0, r=0.3, rng=1)
    >>> mother = attofox.Prey(patch)
    >>> mother.give_birth(2)
    >>> mother.die("old age")
    >>> [animal.r for animal in patch.prey]
    [0.3, 0.3]
    """

    species = "prey"
    traits = ("r",)
    r: float

    def step(self) -> None:
        """On the discrete clock, breed, and then meet one fate: be killed, die otherwise, or survive."""
        step = self.model.discrete_step
        p_killed, p_other_death, mean_young, p_no_young = step.prey_probabilities[self.r]

        # The number of young is a Poisson count, whatever the parent's fate. One draw decides whether there are
        # any, and how many.
        draw = step.random.random()
        if draw > p_no_young:
            self.give_birth(step.poisson(mean_young, draw))

        fate = step.random.random()
        if fate < p_killed:
            step.choose_killer().kill(self)
        elif fate < p_killed + p_other_death:
            self.die("other")


class Predator(Animal):
    """A predator.

    Parameters
    ----------
    model : Patch
        The model that it lives in.
    parent : Predator, optional
        Its parent. A founder, an immigrant and a released animal have none.
    cell : Site, optional
        The patch where it starts. By default this is its parent's patch, or else the first one.

    Attributes
    ----------
    b, C, s : float
        Its kill probability, conversion cost and death rate. Each starts at its type's value or the scenario's,
        unless a subclass sets another.
    type : str
        The name of its type, if the scenario gives the predators types.
    sex : {"female", "male"}
        Its sex, if the scenario gives the predators sexes.
    kills : int
        The prey that it has killed in its life.
    tally : int
        Its kills since it last earned an offspring, under ``conversion="tally"``.
    earned : int
        The young that its kills have paid for, and that are not yet born.
    cell : Site
        The patch where it lives. Set it to move the animal.
    born, age : float
        The time of its birth or arrival, and the time since then.
    died : float or None
        The time of its death, or None while it lives.
    cause : str or None
        The cause of its death.
    offspring : int
        The young that it has had in its life.
    parent_id : int or None
        Its parent's `unique_id`.

    Examples
    --------
    >>> patch = attofox.Patch("small-patch", conversion="tally", C=2, rng=1)
    >>> fox = patch.predators[0]
    >>> for hare in patch.prey[:5]:
    ...     fox.kill(hare)
    >>> fox.kills, fox.earned, fox.tally
    (5, 2, 1)
    """

    species = "predators"
    traits = ("b", "C", "s")
    b: float
    C: float
    s: float
    tally = 0
    earned = 0

    def kill(self, prey: Prey) -> None:
        """Kill and eat a prey animal. On average, C kills pay for one offspring. Both clocks call this for every kill.

        Parameters
        ----------
        prey : Prey
            The victim.
        """
        prey.die("killed")
        self.kills += 1
        site = self._cell
        if site.numbers.tally:  # the parameters say that conversion is "tally"
            self.tally += 1
            if self.tally >= self.C:
                self.tally = 0
                self.earned += 1
            return
        fertility = self.fertility_by_sex() if self.model.species_with_sexes else 1.0
        if fertility:  # with sexes, a female's kill pays for twice the young, and a male's for none
            certain_young, p_one_more = site.young_per_kill(self.C / fertility)
            self.earned += certain_young
            if self.model.random.random() < p_one_more:
                self.earned += 1

    def step(self) -> None:
        """On the discrete clock, breed and then perhaps die. Its kills were made in the prey's steps."""
        step = self.model.discrete_step
        p_death, p_young_survives, mean_other_young = step.predator_probabilities[self.b, self.C, self.s]

        young = self.earned
        self.earned = 0
        if p_young_survives < 1:  # a death probability past 1 falls on the newborn
            young = sum(step.random.random() < p_young_survives for _ in range(young))
        if mean_other_young:  # under "prey" or "tanner" growth, births do not depend on kills
            young += step.poisson(mean_other_young, step.random.random())
        if young:
            self.give_birth(young)

        if step.random.random() < p_death:
            self.die("other")

    def on_kill_event(self, prey: Prey) -> None:
        """On the continuous clock, kill a prey animal, and at once have any young that the kill pays for.

        Parameters
        ----------
        prey : Prey
            The victim.
        """
        self.kill(prey)
        young = self.earned
        self.earned = 0
        if young:
            self.give_birth(young)
