"""Write the made-up records in this folder: python examples/make_up.py"""

from pathlib import Path

import numpy as np
import pandas as pd

import wolbframe
from wolbframe.field.evaluation import evaluate
from wolbframe.models import WMel

HECTARES, SIGMA, TRAPS = 12, 0.0012, 6  # This σ gives 4,039 wild adults a hectare.
rng = np.random.default_rng(0)

dates = pd.date_range("2027-03-01", periods=5, freq="7D")
releases = pd.DataFrame({"date": dates, "released": rng.integers(24, 33, len(dates)) * 100})
site = wolbframe.KnownProblem(WMel(sigma=SIGMA), wolbframe.Site(hectares=HECTARES))
truth = evaluate(releases, site).trajectory.set_index("date")["infected_share"]

rows = []
for date in pd.date_range("2027-02-26", periods=8, freq="7D"):
    for trap in range(1, TRAPS + 1):
        share = truth.get(date, 0)
        local = share and rng.beta(30 * share, 30 * (1 - share))
        status = "OK" if rng.random() > 0.05 else "fan stopped"
        tested = 1 + rng.poisson(25 if status == "OK" else 2)
        rows.append((date, f"T{trap}", status, tested, rng.binomial(tested, local)))
traps = pd.DataFrame(rows, columns=["date", "trap", "status", "tested", "positive"])

for name, table in {"releases": releases, "traps": traps}.items():
    title = f"Made-up {name} for a site of {HECTARES} hectares. These are not field data.\n"
    Path(__file__).with_name(f"made_up_{name}.csv").write_text(title + table.to_csv(index=False, lineterminator="\n"))
