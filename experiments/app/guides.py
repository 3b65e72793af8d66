"""For each preset, what a class should watch for and what it might try."""

from typing import NamedTuple


class Guide(NamedTuple):
    watch: str
    experiment: str


GUIDES = {
    "patch": Guide(
        "The equations settle slowly, but the run keeps swinging. In about a third of the runs a swing reaches zero.",
        "Switch to continuous time. Most of this risk comes from the long time step.",
    ),
    "foxes": Guide(
        "The equations keep both species for ever. The run keeps cycling by chance, and may lose one. Press Reset for "
        "another run.",
        "Make the area 4 times as large. The densities in the equations stay the same, but the risk all but vanishes.",
    ),
    "small-patch": Guide(
        "With only a few predators, a short run of bad luck ends them. The prey then grow to their carrying capacity.",
        "Raise the area until the risk falls below 5%. That gives a minimum viable population.",
    ),
    "classic": Guide(
        "Choose the phase plane. The equations follow one closed loop. The run drifts from loop to loop, and may drift "
        "so far that a species dies out.",
        "Type 1000 for the carrying capacity. The cycles of the equations then die away.",
    ),
    "logistic": Guide(
        "The cycles of the equations die away. Those of the run go on, because chance keeps disturbing it.",
        "Raise the area to 10, and see the swings shrink beside the size of the population.",
    ),
    "attofox": Guide(
        "The predators eat every prey animal, and then starve. The equations keep about 5e-19 of a prey animal, and a "
        "new population grows from it.",
        "Start with 20 predators, and set the area to 20. The equations then stay far above one animal, and most runs "
        "keep both species.",
    ),
    "holling-tanner": Guide(
        "The number of predators follows a capacity that the prey set. The cycles die away quickly.",
        "Lower the area to 0.2, and see chance matter more among fewer animals.",
    ),
    "rosenzweig-macarthur": Guide(
        "The equations approach a limit cycle. Runs lose a species in its deep troughs.",
        "Lower the carrying capacity to 50. The poorer patch is stable and safer: the paradox of enrichment.",
    ),
    "refuge": Guide(
        "Some prey are out of the predators' reach, so the troughs are shallow and the cycle dies away.",
        "Under 'More about the animals', set the refuge to 0. The dangerous cycle comes back.",
    ),
    "humped": Guide(
        "Choose the phase plane. The equilibrium is stable, so the equations spiral inwards.",
        "Lower the predators' death rate to 0.2. The equilibrium becomes unstable, and the risk rises.",
    ),
    "harvest": Guide(
        "A pesticide kills both species at the same rate. Note the level around which the prey cycle.",
        "Under 'More about the animals', set both harvest rates to 0. On average there are then fewer prey, and not "
        "more: Volterra's principle.",
    ),
    "islands": Guide(
        "Predators die out on one island, and arrivals from another bring them back.",
        "Under 'Patches', set both dispersal rates to 0, and watch the risk rise.",
    ),
    "huffaker": Guide(
        "Each patch booms and crashes, but not all at the same time. So the whole landscape lasts.",
        "Under 'Patches', raise both dispersal rates to 1. The patches fall into step, and crash together.",
    ),
    "bad-years": Guide(
        "Shading marks the bad years of each species. "
        "A few in a row can end a population that is safe in calm weather.",
        "Raise the area to 40. Unlike demographic chance, bad years still give a risk in a large patch.",
    ),
    "sexes": Guide(
        "Predators need a female and a male to breed. If only one sex is left, they are doomed.",
        "Under 'Types and sexes', turn the sexes off. The equations stay the same, but the risk falls.",
    ),
    "evolution": Guide(
        "A famine kills the bold predators. In the equations they come back from a fraction of an animal, and take "
        "over. In the run they are gone for good.",
        "Under 'Types and sexes', lower the predators' inheritance to 0.9. Thrifty mothers then have some bold young.",
    ),
    "swart-linear": Guide(
        "Kills rise in proportion to the prey. The cycles of the equations neither grow nor fade.",
        "Compare the other three Swart presets. Their functional responses have other shapes.",
    ),
    "swart-sigmoid": Guide(
        "Rare prey are seldom caught, so the cycles die away.",
        "Start with a density of 16 prey, and see the equations reach the same equilibrium.",
    ),
    "swart-concave": Guide(
        "The predators kill a smaller share of the prey when these are many, so the cycles grow until they crash.",
        "Type 50 for the carrying capacity. That limit on the prey damps the cycles.",
    ),
    "swart-cycle": Guide(
        "Small cycles grow and large ones shrink, so the equations approach a limit cycle.",
        "Choose the phase plane, and start with a density of 18 prey. The same cycle is reached from outside.",
    ),
}
