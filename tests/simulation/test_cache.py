import math
import os
import subprocess
import sys
from pathlib import Path

import pytest

import wolbframe

DECAY = """
import numpy as np
from wolbframe.models import WMel
from wolbframe.simulation.batch import Coaster
from wolbframe.simulation.ensemble import Ensemble

class Decay(WMel):
    def derivatives(self, t, state):
        return -RATE * state[0], 0 * state[1]

start = np.ones((1, 2))
print(Coaster(Ensemble(Decay(), np.ones((1, 8)), start, start)).after(start, 0, 10)[0, 0])
"""


def decay(rate, folder, cache):
    (folder / "model.py").write_text(DECAY.replace("RATE", str(rate)))
    environment = os.environ | {"WOLBFRAME_CACHE": str(cache)}
    return float(subprocess.check_output([sys.executable, "model.py"], cwd=folder, env=environment))


def beside_the_package():
    return {path: path.stat().st_mtime_ns for path in Path(wolbframe.__file__).parent.rglob("*.nb[ic]")}


def test_the_cache_never_serves_old_or_damaged_code_and_holds_all_there_is(tmp_path):
    cache, before = tmp_path / "cache", beside_the_package()
    for rate in (0.1, 0.2):
        assert decay(rate, tmp_path, cache) == pytest.approx(math.exp(-10 * rate), rel=1e-5)
    files = [path for path in cache.rglob("*") if path.is_file()]
    assert sum(path.name.startswith("kernel.") for path in files) > 4
    for path in files:
        path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert decay(0.1, tmp_path, cache) == pytest.approx(math.exp(-1), rel=1e-5)

    rebuilt = {path: path.stat().st_mtime_ns for path in cache.rglob("*.nbc")}
    assert decay(0.1, tmp_path, cache) == pytest.approx(math.exp(-1), rel=1e-5)
    assert len(rebuilt) > 4
    assert rebuilt == {path: path.stat().st_mtime_ns for path in cache.rglob("*.nbc")}
    assert beside_the_package() == before


def test_a_cache_that_cannot_be_written_does_not_stop_a_run(tmp_path):
    (tmp_path / "file").touch()
    before = beside_the_package()
    assert decay(0.1, tmp_path, tmp_path / "file" / "cache") == pytest.approx(math.exp(-1), rel=1e-5)
    assert beside_the_package() == before
