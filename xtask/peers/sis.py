"""Seconds per mirror-descent iteration (no exploitability) on MFGLib's own SIS game, in f64.

usage: sis.py mfglib ITERATIONS
"""

import json
import sys
import time

import torch
from mfglib.alg import OnlineMirrorDescent
from mfglib.env import Environment

HORIZON = 50


def seconds_per_step(iterations: int) -> float:
    torch.set_default_dtype(torch.float64)
    solver = OnlineMirrorDescent(alpha=0.5)
    state = solver.init_state(Environment.susceptible_infected(T=HORIZON), torch.full((HORIZON + 1, 2, 2), 0.5))
    state = solver.step_next_state(state, None, None)
    start = time.perf_counter()
    for _ in range(iterations):
        state = solver.step_next_state(state, None, None)
    return (time.perf_counter() - start) / iterations


if __name__ == "__main__":
    print(json.dumps({"peer": sys.argv[1], "seconds_per_step": seconds_per_step(int(sys.argv[2]))}))
