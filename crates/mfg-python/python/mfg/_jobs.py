"""What is to be solved and how, as plain data that the library reads and that can travel to a worker."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from . import _native
from ._arguments import number, plain, refusal, text, whole, word
from ._errors import ModelError

# What messages call a model that is given as a dict.
_DICT_NAME = "model"

_MOST_THREADS = 1024


class Text(NamedTuple):
    """A model file that has been read. Its paths are relative to `folder`."""

    name: str
    folder: Path
    json: str


class Choices(NamedTuple):
    """What the command takes as flags."""

    method: str
    iterations: int | None
    tolerance: float | None
    rate: float | None
    seed: int
    objective: str | None
    equilibria: int | None
    changes: list[tuple[str, str]]


class Call(NamedTuple):
    """How the library is to run one piece of work."""

    threads: int | None = None
    progress: Callable[[int, int, float | None], None] | None = None


def read(model: object) -> Text:
    """The model of a bundled name, a path or a dict."""
    if isinstance(model, Mapping):
        try:
            return Text(_DICT_NAME, Path.cwd(), json.dumps(plain(model, "")))
        except ModelError as error:
            raise ModelError(f"{_DICT_NAME}: {error}", error.field) from None
    if not isinstance(model, (str, os.PathLike)):
        raise refusal("model", model, "a bundled name, a path, a dict, or a game from `FiniteGame`, `from_mfglib` or `from_openspiel`")
    if isinstance(model, str) and model.lstrip().startswith("{") and not os.path.exists(model):
        raise refusal("model", model, "a name, a path or a dict; for JSON text, pass `json.loads(text)`")
    name, folder, content = _native.read_file(os.path.expanduser(model))
    return Text(name, folder.absolute(), content)


def choices(
    method: object = "auto",
    iterations: object = None,
    tolerance: object = None,
    seed: object = 0,
    rate: object = None,
    objective: object = None,
    equilibria: object = None,
    changes: Mapping[str, Any] | None = None,
) -> Choices:
    """The arguments of a solve, checked for their types. The library checks the rest."""
    if changes is not None and not isinstance(changes, Mapping):
        raise refusal("set", changes, 'a dict, such as {"reward.aversion": 2}')
    return Choices(
        method=word("method", method),
        iterations=None if iterations is None else whole("iterations", iterations),
        tolerance=None if tolerance is None else number("tolerance", tolerance),
        rate=None if rate is None else number("rate", rate),
        seed=whole("seed", seed),
        objective=None if objective is None else word("objective", objective),
        equilibria=None if equilibria is None else whole("equilibria", equilibria),
        changes=[(word("set", key), text(value, key)) for key, value in (changes or {}).items()],
    )


def thread_count(threads: object) -> int | None:
    """The number of threads; `None` for one on each core."""
    return None if threads is None else whole("threads", threads, 1, _MOST_THREADS)
