"""Runs a batch of Mesa models, one after another."""

from typing import Any

from abm import ledger
from abm.agents.bookkeeper import Bookkeeper
from abm.agents.fortune import Fortune
from abm.agents.patch import Patch
from abm.batch import Order
from abm.streams import WORLD
from meanfield.errors import InputError
from meanfield.progress import Tick, part_of


def check_model(model: Any) -> None:
    if not (isinstance(model, type) and issubclass(model, Patch)):
        raise InputError(f"model = {model!r} is not allowed: give a subclass of abm.Patch, not an instance.")


def fill(order: Order, book: ledger.Book, tick: Tick) -> None:
    """Write the runs into the book."""
    runs = len(book.outcomes)
    for run in range(runs):
        patch = (order.model or Patch)(order.scenario, rng=order.streams.generator(order.first + run))
        patch.keep_history = False
        if patch.fortune:
            patch.fortune = Fortune(patch, order.streams.words(WORLD, order.first + run, 1))
        keeper = Bookkeeper(patch, book, order.sheet, run, part_of(tick, run, runs))
        while patch.running:
            keeper.report()
            patch.step()
        keeper.close()
