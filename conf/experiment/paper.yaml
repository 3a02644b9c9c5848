description: The paper's tables and figures, with its printed values, ours and the best known side by side.
report: paper
sweeps:
  - model=wmel,wmelpop,wmelpop_printed strategy=pontryagin
  - model=wmel,wmelpop,wmelpop_printed release.period=1,7,14 strategy=impulse strategy.rule=sum strategy.daily=paper,integral
  - model=wmel,wmelpop,wmelpop_printed release.period=7,14 strategy=impulse strategy.rule=max
  # The paper states no deadlines for its genetic algorithm. These are our reading of its figures.
  - model=wmel release.period=1,7,14 strategy=ga strategy.deadlines=14 seed=range(15)
  - model=wmelpop release.period=1 strategy=ga strategy.deadlines=65 seed=range(15)
  - model=wmelpop release.period=7 strategy=ga strategy.deadlines=63 seed=range(15)
  - model=wmelpop release.period=14 strategy=ga strategy.deadlines=70 seed=range(15)
  - model=wmel,wmelpop release.period=1,7,14 strategy=single,constant
  - model=wmel,wmelpop,wmelpop_printed release.period=1,7,14 strategy=direct
