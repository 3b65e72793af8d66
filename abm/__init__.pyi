from .agents.animals import Predator as Predator
from .agents.animals import Prey as Prey
from .agents.patch import Patch as Patch
