"""Seconds per DQN update on the four-room game: batch 128, layers [128, 128, 128], f32, Adam.

usage: dqn.py {jax|jax_tuned|torch} UPDATES
The first layer looks up the step and the state, as ours does. Batches are drawn beforehand and
compilation is left out, both in the peer's favour. `jax_tuned` compiles all the updates between two copies
to the target network as one, and tabulates that network once for them.
"""

import json
import sys
import time
from collections.abc import Callable

import numpy as np
from arrays import Array

BATCH, WIDTH, STEPS, STATES, ACTIONS, TARGET_EVERY = 128, 128, 16, 40, 5, 10
rng = np.random.default_rng(0)


def weights() -> list[Array]:
    shapes = [(WIDTH, WIDTH), (WIDTH, WIDTH), (WIDTH, ACTIONS)]
    dense = [w for rows, columns in shapes for w in (rng.normal(0, rows**-0.5, (rows, columns)), np.zeros(columns))]
    return [w.astype("f4") for w in (rng.normal(0, 0.5, (STEPS + STATES, WIDTH)), *dense)]


def batches() -> list[list[Array]]:
    """The step, the state, the action, the reward, the next step and the next state."""

    def batch() -> list[Array]:
        step, (state, reached) = rng.integers(STEPS - 1, size=BATCH), STEPS + rng.integers(STATES, size=(2, BATCH))
        return [step, state, rng.integers(ACTIONS, size=BATCH), rng.normal(size=BATCH).astype("f4"), step + 1, reached]

    return [batch() for _ in range(32)]


def action_values(relu: Callable[[Array], Array], w: Array, step: Array, state: Array) -> Array:
    hidden = relu(w[0][step] + w[0][state])
    return relu(relu(hidden @ w[1] + w[2]) @ w[3] + w[4]) @ w[5] + w[6]


def with_jax(updates: int) -> float:
    import jax
    import jax.numpy as jnp
    import optax

    adam = optax.adam(1e-3)

    def loss(w: Array, target: Array, batch: Array) -> Array:
        step, state, action, reward, *ahead = batch
        goal = reward + action_values(jax.nn.relu, target, *ahead).max(1)
        return ((action_values(jax.nn.relu, w, step, state)[jnp.arange(BATCH), action] - goal) ** 2).mean()

    @jax.jit
    def update(w: Array, moments: Array, target: Array, batch: Array) -> tuple[Array, Array]:
        change, moments = adam.update(jax.grad(loss)(w, target, batch), moments)
        return optax.apply_updates(w, change), moments

    w, replay = jax.tree.map(jnp.array, (weights(), batches()))
    moments, target = adam.init(w), w
    jax.block_until_ready(update(w, moments, target, replay[0]))
    start = time.perf_counter()
    for done in range(updates):
        target = w if done % TARGET_EVERY == 0 else target
        w, moments = update(w, moments, target, replay[done % len(replay)])
    jax.block_until_ready(w)
    return time.perf_counter() - start


def with_jax_tuned(updates: int) -> float:
    import jax
    import jax.numpy as jnp
    import optax

    adam = optax.adam(1e-3)

    def loss(w: Array, step: Array, state: Array, action: Array, goal: Array) -> Array:
        taken = (action_values(jax.nn.relu, w, step, state) * jax.nn.one_hot(action, ACTIONS)).sum(1)
        return ((taken - goal) ** 2).mean()

    def update(learner: Array, batch: Array) -> tuple[Array, None]:
        w, moments = learner
        change, moments = adam.update(jax.grad(loss)(w, *batch), moments)
        return (optax.apply_updates(w, change), moments), None

    @jax.jit
    def period(learner: Array, replay: Array) -> Array:
        step, state, action, reward, next_step, reached = replay
        values = action_values(jax.nn.relu, learner[0], jnp.arange(STEPS)[:, None], STEPS + jnp.arange(STATES)).max(-1)
        goal = reward + values[next_step, reached - STEPS]
        return jax.lax.scan(update, learner, (step, state, action, goal), unroll=True)[0]

    replay = [jnp.array(np.stack(column)) for column in zip(*batches()[:TARGET_EVERY], strict=True)]
    w = jax.tree.map(jnp.array, weights())
    learner = jax.block_until_ready(period((w, adam.init(w)), replay))
    start = time.perf_counter()
    for _ in range(0, updates, TARGET_EVERY):
        learner = period(learner, replay)
    jax.block_until_ready(learner)
    return time.perf_counter() - start


def with_torch(updates: int) -> float:
    import torch

    w = [torch.tensor(block, requires_grad=True) for block in weights()]
    replay = [[torch.from_numpy(column) for column in batch] for batch in batches()]
    adam = torch.optim.Adam(w, 1e-3, fused=True)
    for done in range(-TARGET_EVERY, updates):
        if done == 0:
            start = time.perf_counter()
        if done % TARGET_EVERY == 0:
            target = [block.detach().clone() for block in w]
        step, state, action, reward, *ahead = replay[done % len(replay)]
        goal = reward + action_values(torch.relu, target, *ahead).amax(1)
        adam.zero_grad()
        torch.nn.functional.mse_loss(action_values(torch.relu, w, step, state).gather(1, action[:, None])[:, 0], goal).backward()
        adam.step()
    return time.perf_counter() - start


if __name__ == "__main__":
    peer, updates = sys.argv[1], int(sys.argv[2])
    seconds = {"jax": with_jax, "jax_tuned": with_jax_tuned, "torch": with_torch}[peer](updates)
    print(json.dumps({"peer": peer, "seconds_per_step": seconds / updates}))
