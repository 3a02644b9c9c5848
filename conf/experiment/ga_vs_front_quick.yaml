description: A quick version of ga_vs_front, on wMel with 5 seeds and a fifth of the budget.
sweeps:
  - model=wmel release.period=1,7 seed=range(5) strategy=ga,nsga2,smsemoa,random,direct budget=10000
