"""Who breeds where a species has two sexes, and which type the young get. Every engine follows these rules."""

from meanfield.model.elementwise import Value, where

FEMALE_SHARE = 0.5  # the probability that a newborn or an immigrant is female


def female_fertility(males: Value) -> Value:
    """Return what multiplies a female's births, given the males of her species in her patch. A male has none.

    It multiplies a birth rate, or a step's mean young after the excess deaths have been taken from those. Under
    `kills` growth it divides the cost of an offspring, so that her kill gives 2 / C young on average.
    """
    return where(males > 0, 1 / FEMALE_SHARE, 0.0)


def young_by_type(young_of_type: Value, all_young: Value, share: Value, inheritance: float) -> Value:
    """Return the expected young that get a type, from the young of that type's mothers and those of all mothers."""
    return inheritance * young_of_type + (1 - inheritance) * share * all_young
