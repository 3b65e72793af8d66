"""What is recorded about an animal, and how it enters and leaves the lists of the living. No biology is here."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar, Self

from mesa.discrete_space import CellAgent

if TYPE_CHECKING:
    from abm.agents.patch import Patch
    from abm.agents.sites import Site
    from abm.agents.types_and_sexes import AnimalType


class Individual(CellAgent):
    """A Mesa agent with traits, a life history and a patch.

    A model with one patch shares that patch's lists, so there an animal is in one list. Otherwise it is in two.
    """

    species: ClassVar[str]
    traits: ClassVar[tuple[str, ...]]
    model: Patch
    born_in = "1"  # the name of its first patch

    # An animal has these only if the scenario asks for them. Otherwise a subclass may use the names as it likes.
    type: str
    sex: str
    scenario_type: AnimalType  # every animal has one, if either species has types or sexes

    def __init__(self, model: Patch, parent: Self | None = None, cell: Site | None = None) -> None:
        """Give it any type and sex, and each trait that its class does not set. List it among the living."""
        super().__init__(model)
        if model.types_and_sexes:
            model.types_and_sexes[self.species].assign(self, parent)
        for trait in self.traits:
            if not hasattr(self, trait):
                setattr(self, trait, getattr(model.parameters, trait))

        self.parent_id: int | None = None if parent is None else parent.unique_id
        self.born: float = model.now
        self.died: float | None = None
        self.cause: str | None = None
        self.kills = 0
        self.offspring = 0

        if cell is None:
            cell = model.site_for_newcomers if parent is None else parent._cell
        self._cell: Site = cell  # code that runs for every event reads this, because the property `cell` is slower
        model.living[self.species].enter(self)
        if model.linked:
            self.born_in = cell.name
            self._enter_cell()
        if model.unread_newcomers is not None:
            model.unread_newcomers.append(self)

    def __repr__(self) -> str:
        state = "alive" if self.died is None else f"died at t={self.died:g}"
        return f"<{type(self).__name__} {self.unique_id}: born at t={self.born:g}, {state}>"

    @property
    def cell(self) -> Site:
        """The patch where it lives, or where it died. Set it to move the animal."""
        return self._cell

    @cell.setter
    def cell(self, cell: Site) -> None:
        if self.died is None and cell is not self._cell:
            self._leave_cell()
            self._cell = cell
            self._enter_cell()

    @property
    def died_in(self) -> str | None:
        """The name of the patch where it died, or None while it lives."""
        return None if self.died is None else self._cell.name

    @property
    def age(self) -> float:
        """The time since its birth or arrival, up to its death."""
        end = self.model.now if self.died is None else self.died
        return end - self.born

    def remove(self) -> None:
        """Take it out of the model. It keeps its cell, for the life table."""
        if self.died is not None:
            return
        model = self.model
        self.died = model.now
        model.living[self.species].leave(self)
        if model.linked:
            self._leave_cell()
        if model.keep_history:
            model.dead.append(self)
        model.remove_from_mesa(self)

    def _enter_cell(self) -> None:
        self._cell.living[self.species].enter(self)
        self.model.note_change_in(self._cell)

    def _leave_cell(self) -> None:
        self._cell.living[self.species].leave(self)
        self.model.note_change_in(self._cell)
