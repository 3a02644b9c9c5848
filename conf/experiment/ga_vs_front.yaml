description: The paper's GA against true fronts and the global optimum, with and without prices.
sweeps:
  - model=wmel,wmelpop release.period=1,7,14 seed=range(15) strategy=ga,nsga2,smsemoa,random,direct budget=50000
  # With no budget, the GA gets the paper's 100 generations of 100 at every deadline.
  - model=wmel,wmelpop release.period=1,7,14 seed=range(15) strategy=ga
  # Method against operators. The fourth cell, nsga2 with ours, is in the first sweep.
  - model=wmel,wmelpop release.period=1,7,14 seed=range(15) strategy=ga strategy.operators=ours,stock budget=50000
  - model=wmel,wmelpop release.period=1,7,14 seed=range(15) strategy=nsga2 strategy.operators=stock budget=50000
  # The global optimum. dynamic draws no random numbers, and a second seed shows the comparison so.
  - model=wmel,wmelpop release.period=1,7,14 seed=0,1 strategy=dynamic
  # With a price on each visit, a strategy must also choose how many to make.
  - model=wmel release.period=1 cost.visit=100 seed=range(15) strategy=ga,nsga2,smsemoa,random,direct budget=50000
  - model=wmel release.period=1 cost.visit=100 seed=range(15) strategy=ga strategy.operators=ours budget=50000
  - model=wmel release.period=1 cost.visit=100 seed=0,1 strategy=dynamic
