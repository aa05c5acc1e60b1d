"""Prints what becomes of the state in which most of a crowd starts."""

import json
import sys
from pathlib import Path

import numpy as np

folder = Path(sys.argv[1])
result = json.loads((folder / "result.json").read_text(encoding="utf-8"))
flow = np.load(folder / "flow.npy")  # step, state
policy = np.load(folder / "policy.npy")  # step, state, action

start = flow[0].argmax()
print(f"exploitability {result['exploitability']:.1e}")
print(f"state {start} ends with {flow[-1, start]:.1%} of the crowd")
print("its first actions:", policy[0, start].round(3))
