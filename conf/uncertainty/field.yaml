# A plan must hold although the true parameters differ from the model's.
name: field
spread: 0.1
reliability: 0.95
ranges: {} # such as uncertainty.ranges.nu=[0.9,1]
scenarios: 1024
seed: 0
