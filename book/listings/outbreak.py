import numpy as np

import mfg


def reward(n: int, joint: np.ndarray) -> np.ndarray:
    """By state and action: staying in costs 0.5, and being ill 1."""
    return np.array([[0.0, -0.5], [-1.0, -1.5]])


def transition(n: int, joint: np.ndarray) -> np.ndarray:
    """By state, action and next state: only the ill who go out infect anyone."""
    risk = 0.8 * joint[1, 0]
    return np.array([[[1 - risk, risk], [1, 0]], [[0.3, 0.7], [0.3, 0.7]]])


game = mfg.FiniteGame([0.4, 0.6], 10, ["out", "in"], reward, transition, states=["well", "ill"])
result = mfg.solve(game)
print(f"value {result.value:.3f}; the share of the ill: {result.flow[:, 1].round(2)}")

result.save("outbreak")
print("verified:", mfg.load("outbreak").verify(game)["verified"])
