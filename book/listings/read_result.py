"""Prints where the crowd of a result folder ends up."""

import json
import sys
from pathlib import Path

import numpy as np

folder = Path(sys.argv[1])
result = json.loads((folder / "result.json").read_text(encoding="utf-8"))
flow = np.load(folder / "flow.npy")  # step, state
policy = np.load(folder / "policy.npy")  # step, state, action

fullest = flow[-1].argmax()
print(f"exploitability {result['exploitability']:.1e}")
print(f"state {fullest} ends with {flow[-1, fullest]:.1%} of the crowd")
print("its first actions:", policy[0, fullest].round(3))
