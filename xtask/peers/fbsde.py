"""The project-value game by simultaneous shooting: 512 particles, 50 steps, two 2 x 32 tanh networks, f32, Adam.

usage: fbsde.py {jax|torch} STEPS
U(x) = x - x^2/4, sigma = 0.5, T = 1, X_0 ~ N(1, 0.25).
Prints one JSON line: seconds per step (compilation left out) and the last shooting loss.
"""

import json
import sys
import time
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


def sample() -> tuple[Array, ...]:
    return rng.normal(1, 0.5, PARTICLES).astype("f4"), rng.normal(0, DT**0.5, (TIME_STEPS, PARTICLES)).astype("f4")


def advance(xp: ModuleType, wz: Array, t: Array, x: Array, y: Array, dw: Array) -> tuple[Array, ...]:
    z = network(xp, wz, 0 * x + t, x)
    return x + (x.mean() - y) * DT + SIGMA * dw, y + (1 - x / 2) * DT + z * dw


def miss(x: Array, y: Array) -> Array:
    return ((y + 1 - x / 2) ** 2).mean()


def with_jax(steps: int) -> tuple[float, float]:
    import jax
    import jax.numpy as jnp
    import optax

    def loss(w: Array, x: Array, noise: Array) -> Array:
        start = (x, network(jnp, w[0], x))
        times = jnp.arange(TIME_STEPS) * DT
        return miss(*jax.lax.scan(lambda xy, at: (advance(jnp, w[1], at[0], xy[0], xy[1], at[1]), None), start, (times, noise))[0])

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
            x, y = advance(torch, wz, n * DT, x, y, dw)
        value = miss(x, y)
        adam.zero_grad()
        value.backward()
        adam.step()
    return time.perf_counter() - start, value.item()


if __name__ == "__main__":
    peer, steps = sys.argv[1], int(sys.argv[2])
    seconds, value = globals()[f"with_{peer}"](steps)
    print(json.dumps({"peer": peer, "steps": steps, "seconds_per_step": seconds / steps, "loss": value}))
