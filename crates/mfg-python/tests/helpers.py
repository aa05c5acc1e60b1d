"""What several test files need."""

import importlib
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import mfg

ROOT = Path(__file__).parents[3]


def command(*arguments):
    return subprocess.run([sys.executable, "-m", "mfg", *map(str, arguments)], capture_output=True, text=True, timeout=120, check=False)


def command_json(*arguments):
    done = command(*arguments, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def without_times(summary):
    return {key: value for key, value in summary.items() if key != "seconds"}


def peer(module):
    """Skips the tests of a peer that is not installed, unless the peers were asked for."""
    return importlib.import_module(module) if os.environ.get("MFG_REQUIRE_PEERS") else pytest.importorskip(module)


def ring_moves(size):
    """Left, stay or right on a ring, with a chance of a tenth to stay put."""
    moves = np.zeros((size, 3, size))
    for state in range(size):
        moves[state, :, state] += 0.1
        for action in range(3):
            moves[state, action, (state + action - 1) % size] += 0.9
    return moves


def ring_reward(step, joint):
    places = np.arange(len(joint))
    return (-abs(places - 2) - 4 * joint.sum(axis=1) ** 2)[:, None] - [0.1, 0, 0.1]


def ring(size=6, horizon=4, reward=ring_reward, transition=None, **more):
    moves = ring_moves(size)
    return mfg.FiniteGame(
        np.full(size, 1 / size), horizon, 3, reward, (lambda n, joint: moves) if transition is None else transition, **more
    )


def score(policy, initial, reward, transition):
    """The value and the exploitability of a policy, by a dynamic programme that shares nothing with the library."""
    masses = np.asarray(initial)
    tables = []
    for step, chances in enumerate(policy):
        joint = masses[:, None] * chances
        tables.append((reward(step, joint), transition(step, joint)))
        masses = np.einsum("sa,sat->t", joint, tables[-1][1])
    own = best = np.zeros(len(masses))
    for chances, (rewards, moves) in zip(policy[::-1], tables[::-1], strict=True):
        own = (chances * (rewards + moves @ own)).sum(axis=1)
        best = (rewards + moves @ best).max(axis=1)
    return initial @ own, initial @ (best - own)
