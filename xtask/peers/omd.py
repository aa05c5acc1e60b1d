"""Seconds per mirror-descent iteration (no exploitability) on the four-room game, in f64.

usage: omd.py {jax|jax_dense|mfglib|openspiel} SIZE HORIZON ITERATIONS
Prints one JSON line. Compile and set-up time is left out, in the peer's favour.
`jax_dense` is the faster JAX on small maps, and `jax` on large ones.
`openspiel` runs its own four-room game of the same size, whose noise and reward differ.
"""

import json
import sys
import time
from collections.abc import Callable

import numpy as np
import rooms
from arrays import Array

RATE = 1.0

# One iteration, in the form that lax.scan takes: from the scores to the next scores and the policy's value.
Step = Callable[[Array, None], tuple[Array, Array]]


def time_jitted(step: Step, scores: Array, iterations: int) -> tuple[float, float]:
    """The faster of one compiled call for each iteration and one for the whole run."""
    import jax

    once = jax.jit(step).lower(scores, None).compile()
    whole = jax.jit(lambda y: jax.lax.scan(step, y, None, length=iterations)[1][-1]).lower(scores).compile()

    def one_by_one(y: Array) -> Array:
        for _ in range(iterations):
            y, value = once(y, None)
        return value

    def timed(run: Callable[[Array], Array]) -> tuple[float, float]:
        start = time.perf_counter()
        value = float(run(scores))
        return time.perf_counter() - start, value

    return min(timed(one_by_one), timed(whole))


def with_jax(size: int, horizon: int, iterations: int) -> tuple[float, float | None]:
    """A stencil inside lax.scan."""
    import jax

    jax.config.update("jax_enable_x64", True)
    import jax.numpy as jnp

    free = np.array([[ch != "#" for ch in row] for row in rooms.four_rooms(size)])
    can = jnp.array([free & np.roll(free, (-dr, -dc), (0, 1)) for dr, dc in rooms.MOVES])
    weights = rooms.noise_weights()
    mu0 = jnp.zeros((size, size)).at[1, 1].set(1.0)

    def pull(v: Array) -> Array:
        return jnp.stack([jnp.where(can[a], jnp.roll(v, (-dr, -dc), (0, 1)), v) for a, (dr, dc) in enumerate(rooms.MOVES)])

    def push(parts: Array) -> Array:
        return sum(
            jnp.roll(jnp.where(can[a], parts[a], 0), move, (0, 1)) + jnp.where(can[a], 0, parts[a]) for a, move in enumerate(rooms.MOVES)
        )

    def step(y: Array, _: None) -> tuple[Array, Array]:
        pi = jax.nn.softmax(y, axis=1)

        def forward(mu: Array, pi_n: Array) -> tuple[Array, ...]:
            moved = push(mu * pi_n)
            return push([w * moved for w in weights]), mu

        def backward(v: Array, at_n: Array) -> tuple[Array, ...]:
            mu, pi_n = at_n
            ahead = pull(v)
            q = pull(sum(w * ahead[e] for e, w in enumerate(weights))) - mu
            return (pi_n * q).sum(0), q

        flow = jax.lax.scan(forward, mu0, pi)[1]
        v0, q = jax.lax.scan(backward, jnp.zeros_like(mu0), (flow, pi), reverse=True)
        return y + RATE * q, v0[1, 1]

    return time_jitted(step, jnp.zeros((horizon + 1, 5, size, size)), iterations)


def with_jax_dense(size: int, horizon: int, iterations: int) -> tuple[float, float | None]:
    """A dense transition matrix on the free cells, with time unrolled."""
    import jax

    jax.config.update("jax_enable_x64", True)
    import jax.numpy as jnp

    table = rooms.dense_transitions(rooms.move_table(rooms.four_rooms(size)))
    n = len(table)
    moves = jnp.array(table.transpose(1, 0, 2).reshape(5 * n, n))

    def forward(mu: Array, pi_n: Array) -> tuple[Array, ...]:
        return (mu * pi_n).ravel() @ moves, mu

    def backward(v: Array, at_n: Array) -> tuple[Array, ...]:
        mu, pi_n = at_n
        q = (moves @ v).reshape(5, n) - mu
        return (pi_n * q).sum(0), q

    def step(y: Array, _: None) -> tuple[Array, Array]:
        pi = jax.nn.softmax(y, axis=1)
        flow = jax.lax.scan(forward, jnp.eye(n)[0], pi, unroll=True)[1]
        v0, q = jax.lax.scan(backward, jnp.zeros(n), (flow, pi), reverse=True, unroll=True)
        return y + RATE * q, v0[0]

    return time_jitted(step, jnp.zeros((horizon + 1, 5, n)), iterations)


def with_mfglib(size: int, horizon: int, iterations: int) -> tuple[float, float | None]:
    import torch
    from mfglib.alg import OnlineMirrorDescent
    from mfglib.env import Environment

    torch.set_default_dtype(torch.float64)
    p = torch.tensor(rooms.dense_transitions(rooms.move_table(rooms.four_rooms(size)))).permute(2, 0, 1)
    n = len(p)
    env = Environment(
        T=horizon,
        S=(n,),
        A=(5,),
        mu0=torch.eye(n)[0],
        r_max=1.0,
        reward_fn=lambda env, t, joint: -joint.sum(1, keepdim=True).expand(n, 5),
        transition_fn=lambda env, t, joint: p,
    )
    solver = OnlineMirrorDescent(alpha=RATE)
    state = solver.init_state(env, torch.full((horizon + 1, n, 5), 0.2))
    start = time.perf_counter()
    for _ in range(iterations):
        state = solver.step_next_state(state, None, None)
    return time.perf_counter() - start, None


def with_openspiel(size: int, horizon: int, iterations: int) -> tuple[float, float | None]:
    import pyspiel
    from open_spiel.python.mfg.algorithms import mirror_descent

    sys.setrecursionlimit(100_000)
    walls = [f"{c}|{r}" for r, row in enumerate(rooms.four_rooms(size)) for c, ch in enumerate(row) if ch == "#"]
    game = pyspiel.load_game(
        "mfg_crowd_modelling_2d",
        {
            "size": size,
            "horizon": horizon + 1,
            "forbidden_states": f"[{';'.join(walls)}]",
            "initial_distribution": "[1|1]",
            "initial_distribution_value": "[1.0]",
            "only_distribution_reward": True,
            "noise_intensity": rooms.NOISE,
        },
    )
    solver = mirror_descent.MirrorDescent(game, lr=0.05)
    start = time.perf_counter()
    for _ in range(iterations):
        solver.iteration()
    return time.perf_counter() - start, None


if __name__ == "__main__":
    peer, (size, horizon, iterations) = sys.argv[1], map(int, sys.argv[2:])
    seconds, value = globals()[f"with_{peer}"](size, horizon, iterations)
    print(json.dumps({"peer": peer, "size": size, "horizon": horizon, "seconds_per_step": seconds / iterations, "value": value}))
