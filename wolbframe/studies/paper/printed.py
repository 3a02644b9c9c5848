"""What Orozco-Gonzales et al. (arXiv 2401.05599) print, to stand beside our results. Nothing is computed from it."""

STRAINS = {"wmel": "wMel", "wmelpop": "wMelPop", "wmelpop_printed": "wMelPop as printed"}

_BOTH = {"rho_n": 4.55, "delta_n": 1 / 28, "sigma": 0.1 / 140}
PARAMETERS = {  # Table 1
    "wmel": _BOTH | {"rho_w": 4.095, "delta_w": 1 / 28 / 0.9, "nu": 0.95, "eta": 0.98, "omega": 0.001},
    "wmelpop": _BOTH | {"rho_w": 2.275, "delta_w": 1 / 28 / 0.5, "nu": 0.99, "eta": 0.95, "omega": 0.00015},
}
EQUILIBRIA = {  # wild, saddle and infected, each (x, y)
    "wmel": ((7030, 0), (4592, 1793), (598, 5787)),
    "wmelpop": ((7030, 0), (1050, 3778), (135, 4693)),
}
CONTROL = {"wmel": (13.72, 5961), "wmelpop": (64.87, 33125)}  # T* and the mosquitoes released, at P = WEIGHT
WEIGHT = 1e6
IMPULSES = {  # Table 2, by strain and period: the rule, the number of releases and their sum
    ("wmel", 1): ("sum", 14, 5966),
    ("wmel", 7): ("sum", 2, 5966),
    ("wmel", 14): ("sum", 1, 5966),
    ("wmelpop", 1): ("sum", 65, 33169),
    ("wmelpop", 7): ("max", 9, 35574),
    ("wmelpop", 14): ("max", 5, 41804),
}
GA_POPULATION = GA_GENERATIONS = 100  # Table 3
CAPACITY = {"wmel": 750, "wmelpop": 1000}
GA = {  # Table 4: the deadline, which is our reading of the figures, the number of releases and their sum
    ("wmel", 1): (14, 11, 5436),
    ("wmel", 7): (14, 2, 5226),
    ("wmel", 14): (14, 1, 4956),
    ("wmelpop", 1): (65, 60, 24481),
    ("wmelpop", 7): (63, 9, 27259),
    ("wmelpop", 14): (70, 5, 31323),
}


def strain(model: str) -> str:
    """The key of a model's printed values: both readings of wMelPop stand beside the same ones."""
    return model.removesuffix("_printed")
