"""Population dynamics and their equilibria, one file a model."""

from wolbframe.models.base import MODELS, Model, positive, probability, rate
from wolbframe.models.equilibria import Equilibria
from wolbframe.models.orozco import WMel, WMelPop, WMelPopPrinted
from wolbframe.models.two_sex import TwoSex

__all__ = [
    "MODELS",
    "Equilibria",
    "Model",
    "TwoSex",
    "WMel",
    "WMelPop",
    "WMelPopPrinted",
    "positive",
    "probability",
    "rate",
]
