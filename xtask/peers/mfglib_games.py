"""The time to an exploitability of 1e-6 on one of MFGLib's ten environments: by mfg with no settings, and by MFGLib at its best.

    python mfglib_games.py time NAME    one JSON line with both times
    python mfglib_games.py tune NAME    searches MFGLib's solvers and settings, for the table BEST

Both sides get the same environment, and each stops on its own score. MFGLib may use single or double precision.
"""

import json
import math
import statistics
import sys
import time
import warnings
from typing import Any, NamedTuple

import mfglib.alg
import torch
from mfglib.env import Environment

import mfg
from mfg._mfglib import _in_doubles

TOLERANCE = 1e-6

# MFGLib gets about this many seconds to reach it.
PATIENCE = 60.0


class Setting(NamedTuple):
    solver: str
    arguments: dict[str, Any]
    is_double: bool


class Attempt(NamedTuple):
    """Those that reached the tolerance sort first, by their time, and the others by their error."""

    error: float
    seconds: float


def inclusion(alpha: float) -> tuple[str, dict[str, Any]]:
    """MF-OMI. By default it would project only as exactly as the tolerance."""
    return "OccupationMeasureInclusion", {"alpha": alpha, "osqp_atol": 1e-9, "osqp_rtol": 1e-9}


BEST = {
    "beach_bar": Setting(*inclusion(1.0), is_double=True),
    "building_evacuation": Setting("OnlineMirrorDescent", {"alpha": 1.0}, is_double=False),
    "conservative_treasure_hunting": Setting("OnlineMirrorDescent", {"alpha": 32.0}, is_double=True),
    "crowd_motion": Setting("OnlineMirrorDescent", {"alpha": 2.0}, is_double=True),
    "equilibrium_price": Setting(*inclusion(10.0), is_double=False),
    "left_right": Setting(*inclusion(1.0), is_double=True),
    "linear_quadratic": Setting("OnlineMirrorDescent", {"alpha": 256.0}, is_double=True),
    "random_linear": Setting(*inclusion(0.1), is_double=False),
    "rock_paper_scissors": Setting("PriorDescent", {"eta": 2.0, "n_inner": 5}, is_double=False),
    "susceptible_infected": Setting(*inclusion(1.0), is_double=True),
}


def candidates() -> list[Setting]:
    solvers: list[tuple[str, dict[str, Any]]] = [("FictitiousPlay", {"alpha": alpha}) for alpha in (1.0, 0.0, 0.5, 0.1)]
    solvers += [("OnlineMirrorDescent", {"alpha": 2.0**power}) for power in (14, 8, *range(5, -7, -1))]
    solvers += [("PriorDescent", {"eta": 2.0**power, "n_inner": inner}) for power in range(-4, 5) for inner in (1, 5)]
    solvers += [inclusion(10.0 ** (power / 2)) for power in range(-8, 3)]
    solvers += [("MFOMO", {"optimizer": {"name": "Adam", "config": {"lr": rate}}}) for rate in (0.01, 0.1, 1.0)]
    return [Setting(solver, arguments, is_double) for solver, arguments in solvers for is_double in (False, True)]


def attempt(environment: Any, setting: Setting, seconds: float) -> Attempt:
    """Runs MFGLib for about so many `seconds` at most."""

    def solve(iterations: int) -> Attempt:
        solver = getattr(mfglib.alg, setting.solver)(**setting.arguments)
        started = time.perf_counter()
        _, errors, _ = solver.solve(environment, max_iter=iterations, atol=TOLERANCE, rtol=0.0)
        elapsed = time.perf_counter() - started
        return Attempt(max(TOLERANCE, min(error for error in errors if math.isfinite(error))), elapsed)

    if setting.is_double:
        environment = _in_doubles(environment, torch, {})
        torch.set_default_dtype(torch.float64)
    try:
        # Its solvers have no time limit, so a short run tells how many iterations fit.
        iterations = 2
        found = solve(iterations)
        while found.error > TOLERANCE and found.seconds < 0.8 * seconds:
            iterations = math.ceil(iterations * seconds / found.seconds)
            found = solve(iterations)
        return found
    finally:
        torch.set_default_dtype(torch.float32)


def tune(environment: Any) -> tuple[Setting, Attempt]:
    """Gives every candidate a short run, and then ever longer ones to the best few of them."""
    remaining = candidates()
    for seconds, kept in ((0.4, 12), (3.0, 3), (PATIENCE, 1)):
        results = []
        for setting in remaining:
            try:
                found = attempt(environment, setting, seconds)
            except (RuntimeError, ValueError, TypeError, ZeroDivisionError):
                # Some solvers work in one precision only, or break down at an extreme setting.
                continue
            results.append((setting, found))
            if found.error <= TOLERANCE:
                seconds = min(seconds, 1.5 * found.seconds)
        results.sort(key=lambda result: result[1])
        remaining = [setting for setting, _ in results[:kept]]
    return results[0]


def race(environment: Any, setting: Setting) -> dict[str, Any]:
    def ours() -> float:
        started = time.perf_counter()
        result = mfg.solve(mfg.from_mfglib(environment), tolerance=TOLERANCE)
        elapsed = time.perf_counter() - started
        result.require_success()
        return elapsed

    # In turns, so that a busy spell of the machine slows both sides. The first turn only warms up, unless it is slow.
    turns = [(ours(), attempt(environment, setting, PATIENCE))]
    while sum(peer.seconds for _, peer in turns) < 8 and len(turns) <= 25:
        turns.append((ours(), attempt(environment, setting, PATIENCE)))
    turns = turns[1:] or [(ours(), turns[0][1])]
    error = max(peer.error for _, peer in turns)
    arguments = [f"{name}={value:.3g}" for name, value in setting.arguments.items() if not name.startswith(("osqp", "optimizer"))]
    return {
        "ours": statistics.median(seconds for seconds, _ in turns),
        "theirs": statistics.median(peer.seconds for _, peer in turns),
        "their_error": None if error <= TOLERANCE else error,
        "setting": f"{setting.solver}({', '.join(arguments)}), {'f64' if setting.is_double else 'f32'}",
    }


if __name__ == "__main__":
    task, name = sys.argv[1:]
    warnings.simplefilter("ignore")
    chosen = getattr(Environment, name)()
    print(json.dumps(race(chosen, BEST[name])) if task == "time" else f'"{name}": {tune(chosen)}')
