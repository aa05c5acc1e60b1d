"""The project-value game by simultaneous shooting: 512 particles, 50 steps, two 2 x 32 tanh networks, f32, Adam.

usage: fbsde.py {jax|jax_tuned|torch} STEPS
U(x) = x - x^2/4, sigma = 0.5, T = 1, X_0 ~ N(1, 0.25).
`jax_tuned` keeps a row of particles for each unit, and works each step out again on the way back.
Prints one JSON line: seconds per step (compilation left out) and the last shooting loss.
"""

import json
import sys
import time
from collections.abc import Callable
from functools import partial
from types import ModuleType

import numpy as np
from arrays import Array

PARTICLES, TIME_STEPS, WIDTH, SIGMA = 512, 50, 32, 0.5
DT = 1 / TIME_STEPS
rng = np.random.default_rng(0)


def weights(inputs: int) -> list[Array]:
    shapes = [(inputs, WIDTH), (WIDTH, WIDTH), (WIDTH, 1)]
    return [w.astype("f4") for a, b in shapes for w in (rng.normal(0, a**-0.5, (a, b)), np.zeros(b))]


def network(xp: ModuleType, w: Array, *columns: Array) -> Array:
    hidden = xp.tanh(xp.tanh(xp.stack(columns, -1) @ w[0] + w[1]) @ w[2] + w[3])
    return (hidden @ w[4] + w[5])[:, 0]


def network_by_units(xp: ModuleType, w: Array, *columns: Array) -> Array:
    first = sum(weight[:, None] * column for weight, column in zip(w[0], columns, strict=True))
    hidden = xp.tanh(w[2].T @ xp.tanh(first + w[1][:, None]) + w[3][:, None])
    return (w[4].T @ hidden)[0] + w[5]


def sample() -> tuple[Array, ...]:
    return rng.normal(1, 0.5, PARTICLES).astype("f4"), rng.normal(0, DT**0.5, (TIME_STEPS, PARTICLES)).astype("f4")


def advance(z_network: Callable[..., Array], t: Array, x: Array, y: Array, dw: Array) -> tuple[Array, ...]:
    z = z_network(0 * x + t, x)
    return x + (x.mean() - y) * DT + SIGMA * dw, y + (1 - x / 2) * DT + z * dw


def miss(x: Array, y: Array) -> Array:
    return ((y + 1 - x / 2) ** 2).mean()


def with_jax(steps: int, is_tuned: bool = False) -> tuple[float, float]:
    import jax
    import jax.numpy as jnp
    import optax

    run = partial(network_by_units if is_tuned else network, jnp)

    def loss(w: Array, x: Array, noise: Array) -> Array:
        def one_step(xy: Array, at: Array) -> tuple[Array, None]:
            return advance(partial(run, w[1]), at[0], xy[0], xy[1], at[1]), None

        body = jax.checkpoint(one_step, prevent_cse=False) if is_tuned else one_step
        return miss(*jax.lax.scan(body, (x, run(w[0], x)), (jnp.arange(TIME_STEPS) * DT, noise))[0])

    adam = optax.adam(optax.cosine_decay_schedule(1e-2, steps, 1e-2))

    @jax.jit
    def step(w: Array, state: Array, x: Array, noise: Array) -> tuple[Array, ...]:
        value, gradient = jax.value_and_grad(loss)(w, x, noise)
        updates, state = adam.update(gradient, state)
        return optax.apply_updates(w, updates), state, value

    w = jax.tree.map(jnp.array, [weights(1), weights(2)])
    state = adam.init(w)
    jax.block_until_ready(step(w, state, *sample()))
    start = time.perf_counter()
    for _ in range(steps):
        w, state, value = step(w, state, *sample())
    value = float(value)
    return time.perf_counter() - start, value


def with_jax_tuned(steps: int) -> tuple[float, float]:
    return with_jax(steps, is_tuned=True)


def with_torch(steps: int) -> tuple[float, float]:
    import torch

    wy, wz = ([torch.tensor(w, requires_grad=True) for w in weights(n)] for n in (1, 2))
    adam = torch.optim.Adam(wy + wz, 1e-2, fused=True)
    for step in range(-2, steps):
        if step == 0:
            start = time.perf_counter()
        x, noise = map(torch.from_numpy, sample())
        y = network(torch, wy, x)
        for n, dw in enumerate(noise):
            x, y = advance(partial(network, torch, wz), n * DT, x, y, dw)
        value = miss(x, y)
        adam.zero_grad()
        value.backward()
        adam.step()
    return time.perf_counter() - start, value.item()


if __name__ == "__main__":
    peer, steps = sys.argv[1], int(sys.argv[2])
    seconds, value = globals()[f"with_{peer}"](steps)
    print(json.dumps({"peer": peer, "steps": steps, "seconds_per_step": seconds / steps, "loss": value}))
