"""Python's values as the library takes them. Each refusal names the argument or the key."""

from __future__ import annotations

import json
import math
import numbers
import os
import reprlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import ModelError

Floats = NDArray[np.float64]
PathLike = str | os.PathLike[str]

_LARGEST_WHOLE = 2**64 - 1

# As deep as a model file may be. It also ends a dict that holds itself.
_MOST_DEPTH = 32


def refusal(name: str, value: object, mend: str) -> ModelError:
    """The error for an argument that has the wrong `value`."""
    return ModelError(f"`{name}` is {reprlib.repr(value)}; give {mend}", name)


def _is_real(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def whole(name: str, value: Any, least: int = 0, most: int = _LARGEST_WHOLE) -> int:
    """A whole number from `least` to `most`. One such as `1e4` counts."""
    if not (_is_real(value) and least <= value <= most and value == int(value)):
        limits = f"of {least} or more" if most == _LARGEST_WHOLE else f"from {least} to {most}"
        raise refusal(name, value, f"a whole number {limits}")
    return int(value)


def number(name: str, value: Any) -> float:
    """A real number."""
    if not _is_real(value):
        raise refusal(name, value, "a number")
    return float(value)


def word(name: str, value: object) -> str:
    """A string."""
    if not isinstance(value, str):
        raise refusal(name, value, "a string")
    return value


def path(name: str, value: object) -> Path:
    """A path. It is made absolute, so that it holds after a change of the working folder."""
    if not isinstance(value, (str, os.PathLike)) or value == "":
        raise refusal(name, value, "a path")
    return Path(value).expanduser().absolute()


def reals(value: Any) -> NDArray[Any] | None:
    """An array of real numbers, in their own type; `None` if `value` is no such thing."""
    try:
        array = np.asarray(value)
    except (ValueError, TypeError):
        return None
    # A masked entry would be read as the number under its mask.
    is_real = array.dtype.kind in "fiub" and not (type(value) is not np.ndarray and np.ma.is_masked(value))
    return array if is_real else None


def plain(value: Any, field: str, depth: int = 0) -> Any:
    """`value` as the dicts, lists, strings and numbers of JSON. `field` is its place in the model."""
    if depth > _MOST_DEPTH:
        raise ModelError(f"`{field}` is nested more than {_MOST_DEPTH} deep; make it flatter", field)
    if isinstance(value, np.generic):
        value = float(value) if isinstance(value, np.floating) else value.item()
    if isinstance(value, float) and not math.isfinite(value):
        raise refusal(field, value, "a finite number")
    if value is None or isinstance(value, (str, int, float)):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return _plain_members(value, field, depth)
    if hasattr(value, "__array__"):
        array = reals(value)
        if array is not None and np.isfinite(array).all():
            return (array.astype(np.float64) if array.dtype.kind == "f" else array).tolist()
        return plain(np.ma.asarray(value).tolist(), field, depth + 1)
    if isinstance(value, (list, tuple, range)):
        return [plain(item, f"{field}[{place}]", depth + 1) for place, item in enumerate(value)]
    if _is_real(value):
        return float(value)
    raise refusal(field, value, "a number, a formula as a string, a list, an array or a dict")


def _plain_members(members: Mapping[Any, Any], field: str, depth: int) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, member in members.items():
        place = f"{field}.{key}" if field else str(key)
        if str(key) in found:
            raise ModelError(f"`{place}` is given twice; keep one", place)
        found[str(key)] = plain(member, place, depth + 1)
    return found


def text(value: object, field: str) -> str:
    """`value` as it would stand after `--set KEY=`."""
    converted = plain(value, field)
    return converted if isinstance(converted, str) else json.dumps(converted, separators=(",", ":"))
