"""The trading game by the plain Deep Galerkin method: two gated networks, 3 layers of 40, f32, Adam.

usage: dgm.py {jax|torch|torch_tuned} STEPS
A step draws 16 times x 64 inventories, and 64 points for each boundary.
`jax` and `torch_tuned` carry the derivatives forward by hand, as we do; the latter is compiled, which needs
a C++ compiler and takes minutes the first time. `torch` is plain autograd.
Prints one JSON line: seconds per step (compilation left out) and, for jax, the error reached
against the closed form (case 1: T = A = phi = kappa = gamma = 1, mean 3, variance 0.5).
"""

import json
import sys
import time
from collections.abc import Callable
from functools import partial
from types import ModuleType

import numpy as np
from arrays import Array

WIDTH, LAYERS, TIMES, POINTS, LOW, HIGH = 40, 3, 16, 64, -2.0, 7.0
rng = np.random.default_rng(0)


def weights() -> list[Array]:
    def glorot(rows: int, cols: int) -> Array:
        return rng.normal(0, (2 / (rows + cols)) ** 0.5, (rows, cols)).astype("f4")

    def gate() -> Array:
        return [glorot(2, WIDTH), glorot(WIDTH, WIDTH), np.zeros(WIDTH, "f4")]

    gates = [w for _ in range(4 * LAYERS) for w in gate()]
    return [glorot(2, WIDTH), np.zeros(WIDTH, "f4"), *gates, glorot(WIDTH, 1), np.zeros(1, "f4")]


def network(xp: ModuleType, w: Array, t: Array, q: Array) -> Array:
    x = xp.stack([2 * t - 1, (q - 2.5) / 2], -1)
    s = xp.tanh(x @ w[0] + w[1])

    def gate(index: int, h: Array) -> Array:
        u, v, b = w[2 + 3 * index :][:3]
        return xp.tanh(x @ u + h @ v + b)

    for k in range(0, 4 * LAYERS, 4):
        s = (1 - gate(k, s)) * gate(k + 3, s * gate(k + 2, s)) + gate(k + 1, s) * s
    return (s @ w[-2] + w[-1])[..., 0]


def jet(xp: ModuleType, w: Array, t: Array, q: Array, has_second: bool) -> list[Array]:
    """The network, its derivatives in t and in q, and if asked its second in q."""
    x = xp.stack([2 * t.reshape(-1) - 1, (q.reshape(-1) - 2.5) / 2], -1)

    def tanh(a: list[Array]) -> list[Array]:
        y = xp.tanh(a[0])
        slope = 1 - y * y
        return [y, slope * a[1], slope * a[2], *([slope * (a[3] - 2 * y * a[2] * a[2])] if has_second else [])]

    def times(a: list[Array], b: list[Array]) -> list[Array]:
        second = [a[0] * b[3] + a[3] * b[0] + 2 * a[2] * b[2]] if has_second else []
        return [a[0] * b[0], a[0] * b[1] + a[1] * b[0], a[0] * b[2] + a[2] * b[0], *second]

    def gate(index: int, h: list[Array]) -> list[Array]:
        u, v, b = w[2 + 3 * index :][:3]
        a = [channel @ v for channel in h]
        return tanh([a[0] + x @ u + b, a[1] + 2 * u[0], a[2] + u[1] / 2, *a[3:]])

    s = tanh([x @ w[0] + w[1], 2 * w[0][0], w[0][1] / 2, 0])
    for k in range(0, 4 * LAYERS, 4):
        forget, *slopes = gate(k, s)
        fresh = times([1 - forget, *(-slope for slope in slopes)], gate(k + 3, times(s, gate(k + 2, s))))
        s = [new + kept for new, kept in zip(fresh, times(gate(k + 1, s), s), strict=True)]
    value, *slopes = ((channel @ w[-2]).reshape(t.shape) for channel in s)
    return [value + w[-1], *slopes]


def loss_by_jets(xp: ModuleType, wv: Array, wm: Array, t: Array, q: Array) -> Array:
    _, *of_value = jet(xp, wv, t, q, has_second=True)
    log_density, *of_log = jet(xp, wm, t, q, has_second=False)
    density = xp.exp(log_density - 2)
    derivatives = [*(10 * slope for slope in of_value), density, *(density * slope for slope in of_log)]
    return loss(xp, lambda *_: derivatives, wv, wm, t, q)


def sample() -> tuple[Array, ...]:
    t = np.repeat(rng.random((TIMES, 1)), POINTS, 1)
    q = LOW + (HIGH - LOW) * (np.arange(POINTS) + rng.random((TIMES, 1))) / POINTS
    return t.astype("f4"), q.astype("f4")


def loss(xp: ModuleType, derive: Callable[..., Array], wv: Array, wm: Array, t: Array, q: Array) -> Array:
    def v(t: Array, q: Array) -> Array:
        return 10 * network(xp, wv, t, q)

    def m(t: Array, q: Array) -> Array:
        return xp.exp(network(xp, wm, t, q) - 2)

    v_t, v_q, v_qq, density, m_t, m_q = derive(v, m, t, q)
    rate = ((v_q / 2 * density).sum(1) / density.sum(1))[:, None]
    hjb = v_t - q**2 + v_q**2 / 4 + rate * q
    kfp = m_t + (m_q * v_q + density * v_qq) / 2
    edge = q[0]
    start = m(0 * edge, edge) - xp.exp(-((edge - 3) ** 2)) / np.pi**0.5
    end = v(0 * edge + 1, edge) + edge**2
    return (hjb**2).mean() + (end**2).mean() + 100 * ((kfp**2).mean() + 10 * (start**2).mean())


def exact(t: Array, q: Array) -> tuple[Array, ...]:
    """Optimal trading rate and density."""
    up, down = (-1 + 17**0.5) / 4, (-1 - 17**0.5) / 4
    a, b = (1 + down) * np.exp(up * (t - 1)), (1 + up) * np.exp(down * (t - 1))
    scale = 3 / ((1 + down) * np.exp(-up) - (1 + up) * np.exp(-down))
    mean, variance = scale * (a - b), 0.5 * np.exp(-2 * t)
    density = np.exp(-((q - mean) ** 2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)
    return scale * (up * a - down * b) - (q - mean), density


def with_jax(steps: int) -> tuple[float, dict[str, float]]:
    import jax
    import jax.numpy as jnp
    import optax

    def along(f: Callable[..., Array], axis: int) -> Callable[..., Array]:
        return lambda t, q: jax.jvp(f, (t, q), (jnp.full_like(t, 1 - axis), jnp.full_like(q, axis)))[1]

    adam = optax.adam(optax.cosine_decay_schedule(3e-3, steps, 1e-3))

    @jax.jit
    def step(w: Array, state: Array, t: Array, q: Array) -> tuple[Array, ...]:
        updates, state = adam.update(jax.grad(lambda w: loss_by_jets(jnp, w[0], w[1], t, q))(w), state)
        return optax.apply_updates(w, updates), state

    w = jax.tree.map(jnp.array, [weights(), weights()])
    state = adam.init(w)
    jax.block_until_ready(step(w, state, *sample()))
    start = time.perf_counter()
    for _ in range(steps):
        w, state = step(w, state, *sample())
    jax.block_until_ready(w)
    seconds = time.perf_counter() - start
    t, q = np.meshgrid(np.linspace(0, 1, 21, dtype="f4"), np.linspace(LOW, HIGH, 361, dtype="f4"), indexing="ij")
    rate, density = exact(t, q)
    learnt = np.array(along(lambda t, q: 5 * network(jnp, w[0], t, q), 1)(t, q))
    learnt_density = np.exp(np.array(network(jnp, w[1], t, q)) - 2)
    return seconds, {
        "control_error": float(np.sqrt((density * (learnt - rate) ** 2).sum() / (density * rate**2).sum())),
        "density_error": float(np.linalg.norm(learnt_density - density) / np.linalg.norm(density)),
    }


def with_torch(steps: int, is_tuned: bool = False) -> tuple[float, dict[str, float]]:
    import torch

    def grad(y: Array, *xs: Array) -> Array:
        return torch.autograd.grad(y.sum(), xs, create_graph=True)

    def derive(v: Callable[..., Array], m: Callable[..., Array], t: Array, q: Array) -> Array:
        t, q = t.clone().requires_grad_(), q.clone().requires_grad_()
        v_t, v_q = grad(v(t, q), t, q)
        density = m(t, q)
        return v_t, v_q, *grad(v_q, q), density, *grad(density, t, q)

    run = torch.compile(partial(loss_by_jets, torch)) if is_tuned else partial(loss, torch, derive)
    wv, wm = ([torch.tensor(w, requires_grad=True) for w in weights()] for _ in range(2))
    adam = torch.optim.Adam(wv + wm, 3e-3, fused=True)
    for step in range(-2, steps):
        if step == 0:
            start = time.perf_counter()
        adam.zero_grad()
        run(wv, wm, *map(torch.from_numpy, sample())).backward(inputs=wv + wm)
        adam.step()
    return time.perf_counter() - start, {}


def with_torch_tuned(steps: int) -> tuple[float, dict[str, float]]:
    return with_torch(steps, is_tuned=True)


if __name__ == "__main__":
    peer, steps = sys.argv[1], int(sys.argv[2])
    seconds, errors = globals()[f"with_{peer}"](steps)
    print(json.dumps({"peer": peer, "steps": steps, "seconds": seconds, "seconds_per_step": seconds / steps, **errors}))
