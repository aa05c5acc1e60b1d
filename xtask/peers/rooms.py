"""The four-room crowd game in plain NumPy: the definition every baseline here shares."""

import numpy as np
from arrays import Array

MOVES = [(0, 0), (-1, 0), (1, 0), (0, -1), (0, 1)]  # stay, up, down, left, right
NOISE = 0.2


def four_rooms(size: int) -> list[str]:
    """Rows of a size x size map: an outer wall, a cross of walls, four doors."""
    mid = size // 2
    doors = (mid // 2, size - 1 - mid // 2)
    free = np.ones((size, size), bool)
    free[[0, mid, -1], :] = False
    free[:, [0, mid, -1]] = False
    for door in doors:
        free[mid, door] = free[door, mid] = True
    return ["".join("." if cell else "#" for cell in row) for row in free]


def move_table(rows: list[str]) -> Array:
    """moves[s, a]: the cell reached from free cell s (row-major); a blocked move stays put."""
    cells = [(r, c) for r, row in enumerate(rows) for c, ch in enumerate(row) if ch != "#"]
    index = {cell: s for s, cell in enumerate(cells)}
    return np.array([[index.get((r + dr, c + dc), s) for dr, dc in MOVES] for (r, c), s in index.items()])


def noise_weights(p: float = NOISE) -> Array:
    return np.array([1 - p, p / 4, p / 4, p / 4, p / 4])


def dense_transitions(moves: Array, p: float = NOISE) -> Array:
    """P[s, a, s']: the chosen move, then the random one."""
    n = len(moves)
    shake = np.zeros((n, n))
    for e, weight in enumerate(noise_weights(p)):
        np.add.at(shake, (np.arange(n), moves[:, e]), weight)
    return shake[moves]
