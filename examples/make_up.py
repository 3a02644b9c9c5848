"""Write the made-up records in this folder: python examples/make_up.py

The truth comes from the paper's wMel equations as written out here, so that the files can check wolbframe.
"""

import math
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

HECTARES, TRAPS = 12, 6
RHO_N, RHO_W, DELTA_N, DELTA_W = 4.55, 4.095, 1 / 28, 1 / 25.2  # births and deaths a day, wild and infected
NU, ETA, OMEGA, SIGMA = 0.95, 0.98, 0.001, 0.0012  # This σ gives 4,039 wild adults a hectare.


def rates(t, state, sigma=SIGMA):
    """How fast one hectare's wild and infected adults change."""
    wild, infected = state
    crowding = np.exp(-sigma * (wild + infected))
    compatible = (wild + (1 - ETA) * infected) / (wild + infected)
    wild_births = (RHO_N * wild * compatible + (1 - NU) * RHO_W * infected) * crowding
    infected_births = NU * RHO_W * infected * crowding
    return wild_births + OMEGA * infected - DELTA_N * wild, infected_births - (OMEGA + DELTA_W) * infected


def infected_shares(released, dates):
    """The share at the end of each of these successive dates. A release comes at the start of its date."""
    state, shares = np.array([math.log(RHO_N / DELTA_N) / SIGMA, 0]), {}
    for date in dates:
        state[1] += released.get(date, 0) / HECTARES
        state = solve_ivp(rates, (0, 1), state, "DOP853", rtol=1e-11, atol=1e-9).y[:, -1]
        shares[date] = state[1] / state.sum()
    return shares


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    dates = pd.date_range("2027-03-01", periods=5, freq="7D")
    releases = pd.DataFrame({"date": dates, "released": rng.integers(24, 33, len(dates)) * 100})
    trap_dates = pd.date_range("2027-02-26", periods=8, freq="7D")
    truth = infected_shares(releases.set_index("date")["released"], pd.date_range(trap_dates[0], trap_dates[-1]))

    rows = []
    for date in trap_dates:
        for trap in range(1, TRAPS + 1):
            share = truth[date]
            local = share and rng.beta(30 * share, 30 * (1 - share))
            status = "OK" if rng.random() > 0.05 else "fan stopped"
            tested = 1 + rng.poisson(25 if status == "OK" else 2)
            rows.append((date, f"T{trap}", status, tested, rng.binomial(tested, local)))
    traps = pd.DataFrame(rows, columns=["date", "trap", "status", "tested", "positive"])

    for name, table in {"releases": releases, "traps": traps}.items():
        title = f"Made-up {name} for a site of {HECTARES} hectares. These are not field data.\n"
        Path(__file__).with_name(f"made_up_{name}.csv").write_text(
            title + table.to_csv(index=False, lineterminator="\n")
        )
