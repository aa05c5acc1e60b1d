"""What a new user does first, with only the package and NumPy installed."""

import subprocess
import sys
from pathlib import Path

import numpy as np

import mfg

assert Path(mfg.__file__).is_relative_to(sys.prefix) and (Path(mfg.__file__).parent / "_native.pyi").exists()

result = mfg.solve("sis", method="auto", iterations=None, tolerance=None, seed=0)
assert result.exploitability < 1e-6 and result.value == result.summary["value"]
assert result.flow.shape == (51, 2) and result.policy.shape == (51, 2, 2)
result.save("result")
assert mfg.load("result").verify()["verified"]
subprocess.run([Path(sys.executable).parent / "mfg", "verify", "result"], check=True)

assert mfg.solve("project").eval(t=0.5, x=np.linspace(0, 1, 4))["a"].shape == (4,)

# Two roads, of which the first takes twice as long for each driver.
roads = mfg.FiniteGame([1.0], 0, 2, lambda n, joint: -joint * [2, 1], lambda n, joint: np.ones((1, 2, 1)))
assert np.allclose(mfg.solve(roads).policy, [1 / 3, 2 / 3])

assert [run["status"] for run in mfg.sweep("four-rooms", vary={"reward.aversion": [1, 2]}, seeds=1, executor=None)] == [0, 0]
