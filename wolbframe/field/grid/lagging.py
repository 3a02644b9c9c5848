"""Sets each zone's latest traps against the fitted model."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import norm

LATEST = 56  # days, up to a zone's last trap
GAP = 0.1  # A smaller lag than this would not change a plan.
CHANCE = 0.05  # that sampling alone names any zone


def by_zone(traps: pd.DataFrame, dispersion: float) -> list[dict[str, Any]]:
    """For each zone with traps, the share that they `found` and that the model `expected`, and whether it `lags`.

    `traps` is indexed by day. `dispersion` is their variance over that of sampling so many as they `tested`.
    """
    traps = traps[traps["zone"] != ""].reset_index()
    traps = traps[traps["day"] > traps.groupby("zone")["day"].transform("max") - LATEST]
    expected, share = traps["tested"] * traps["predicted"], traps["predicted"]
    parts = traps[["tested", "positive"]].assign(expected=expected, variance=dispersion * expected * (1 - share))
    sums = parts.groupby(traps["zone"]).sum()
    short = sums["expected"] - sums["positive"]
    sure = short > norm.isf(CHANCE / max(len(sums), 1)) * np.sqrt(sums["variance"])
    table = sums[["positive", "expected"]].div(sums["tested"], axis=0).rename(columns={"positive": "found"})
    table = table.assign(lags=sure & (short >= GAP * sums["tested"]), order=short / sums["tested"])
    rows = table.sort_values("order", ascending=False).drop(columns="order").reset_index().to_dict("records")
    return [{str(key): value for key, value in row.items()} for row in rows]


def verdict(zones: list[dict[str, Any]], planned: int) -> list[str]:
    """Those that lag, in a sentence. The map has so many `planned` zones."""
    late = [f"{row['zone']} ({row['found']:.0%} found, {row['expected']:.0%} expected)" for row in zones if row["lags"]]
    unseen = f" {planned - len(zones):,} of the {planned:,} zones had no trap." * (len(zones) < planned)
    if not late:
        return [f"No zone is seen to lag behind the model.{unseen}"]
    more = f", and {len(late) - 10:,} more" * (len(late) > 10)
    return [
        f"Lagging behind the model in the latest eight weeks of traps: {', '.join(late[:10])}{more}. The forecast and "
        "the plan follow the model, so they are too hopeful there. If wild mosquitoes are denser there, give that "
        f"polygon a higher `density` in the map, and fit again.{unseen}"
    ]
