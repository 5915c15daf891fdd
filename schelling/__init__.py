"""The Schelling city of Okada et al. (2022): its rules, two engines and exact theory."""

from schelling.checks import SettingError
from schelling.city import City
from schelling.model import Model
from schelling.outputs import Run
from schelling.simulation import simulate
from schelling.theory import Equilibrium, equilibrium, large_city_density

__version__ = "1.4.0"
__all__ = [
    "City",
    "Equilibrium",
    "Model",
    "Run",
    "SettingError",
    "equilibrium",
    "large_city_density",
    "simulate",
]
