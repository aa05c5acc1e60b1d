"""The scripts write each formula once for NumPy, JAX and PyTorch, whose arrays share no type."""

from typing import Any

Array = Any
