"""Solves of one model for every combination of some values: on this machine's cores, or on an executor's workers."""

from __future__ import annotations

import json
import queue
import secrets
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import CancelledError, Future
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from . import _jobs, _native
from ._arguments import PathLike, path, refusal, text, whole, word
from ._commands import interrupt, prepare
from ._errors import ModelError, warn
from ._game import FiniteGame
from ._jobs import Call, Choices, Text
from ._progress import Progress

Report = tuple[str, list[str]]
"""The runs' summaries as JSON, and sentences to warn of."""

# The seconds between two looks at the progress, while no run comes back.
_POLL = 0.1


# The sweeps that were given up. Their runs under way on this process's threads look here, since no executor can stop them.
_INTERRUPTED: set[str] = set()


class Grid(NamedTuple):
    """The runs of a sweep, and where they are kept."""

    vary: list[tuple[str, list[str]]]
    seeds: int
    shard: tuple[int, int] | None
    out: Path | None


def sweep(
    model: PathLike | Mapping[str, Any],
    vary: Mapping[str, Iterable[Any]] | None = None,
    seeds: int = 1,
    executor: Any = None,
    *,
    method: str = "auto",
    iterations: int | None = None,
    tolerance: float | None = None,
    seed: int = 0,
    rate: float | None = None,
    objective: str | None = None,
    set: Mapping[str, Any] | None = None,
    out: PathLike | None = None,
    shard: tuple[int, int] | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> list[dict[str, Any]]:
    """Solve `model` for every combination of the values in `vary`, and return the summary of each run, in order.

    A summary also has its `run`, each varied key, a `status` that is 0 if it ended well, and a `message`. So
    `pandas.DataFrame` takes the list as it is. A run that fails does not stop the others, and comes with a warning.
    Ctrl-C raises `KeyboardInterrupt`, whose `result` lists the finished runs. Arguments not named below are those of `solve`.

    Args:
        model: A bundled name, a path or a dict. The workers must find any file that it names at the same path.
        vary: The values of each of the model's dotted keys, of the method's settings, or of `method`. The last key varies fastest.
        seeds: Each combination is run with this many seeds, counted from `seed`.
        executor: A `concurrent.futures` executor or a Dask client, whose workers have mfg. By default, this machine's cores.
        out: A folder for `sweep.csv` and `sweep.html`. A sweep goes on from the runs that it finds there.
        shard: `(I, N)` does only share I of N of the runs, counted from 1. `merge` joins them.
        threads: Without an executor, the number of runs at a time. With one, the threads of each run; by default 1.
    """
    if isinstance(model, FiniteGame):
        raise ModelError("a sweep changes a model's keys, and a game given as code has none; use `executor.map(mfg.solve, games)`", "model")
    if executor is not None and not hasattr(executor, "submit"):
        raise refusal("executor", executor, "a `concurrent.futures` executor or a Dask client")
    choices = _jobs.choices(method, iterations, tolerance, seed, rate, objective, None, set)
    threads = _jobs.thread_count(threads)
    grid = Grid(_axes(vary), whole("seeds", seeds, 1), _shard(shard), None if out is None else path("out", out))
    source = _jobs.read(model)
    known = prepare(source, choices, threads).warnings()
    planned = _native.Sweep(source, choices, grid)
    with closing(Progress(progress)) as shown:
        if executor is None:
            report, interruption = planned.run(known, Call(threads, shown))
        else:
            plan = planned.plan()
            interruption = _hand_out(plan, executor, source, choices, threads or 1, shown)
            report = plan.finish(known, interruption is not None)
    if interruption is not None:
        interrupt(interruption, json.loads(report[0]))
    return _conclude(report)


def merge(folders: Iterable[PathLike], out: PathLike) -> list[dict[str, Any]]:
    """Join the shards of a sweep into the folder `out`, which may be one of them, and return the summary of each run."""
    if isinstance(folders, str) or not isinstance(folders, Iterable):
        raise refusal("folders", folders, "a list of folders")
    return _conclude(_native.merge([path("folders", folder) for folder in folders], path("out", out)))


def _axes(vary: Mapping[str, Iterable[Any]] | None) -> list[tuple[str, list[str]]]:
    if vary is not None and not isinstance(vary, Mapping):
        raise refusal("vary", vary, 'a dict, such as {"reward.aversion": [1, 2]}')
    axes = []
    for key, values in (vary or {}).items():
        if isinstance(values, (str, Mapping)) or not isinstance(values, Iterable):
            raise refusal(word("vary", key), values, "a list of values")
        axes.append((word("vary", key), [text(value, key) for value in values]))
    return axes


def _shard(shard: object) -> tuple[int, int] | None:
    if shard is None:
        return None
    if not isinstance(shard, (tuple, list)) or len(shard) != 2:
        raise refusal("shard", shard, "(I, N) with I from 1 to N")
    return whole("shard", shard[0]), whole("shard", shard[1])


def run_on_worker(source: Text, choices: Choices, threads: int, sweep_name: str) -> str:
    """Do one run, and return its record as JSON."""

    def look_for_an_interrupt(*_: object) -> None:
        if sweep_name in _INTERRUPTED:
            raise CancelledError

    return _native.record_of(source, choices, Call(threads, look_for_an_interrupt))


class _Outstanding:
    """The runs that an executor has been given, and whose answers are not yet in the plan."""

    def __init__(self, plan: _native.Plan) -> None:
        self._plan = plan
        self.runs: dict[Future[str], int] = {}
        self._finished: queue.SimpleQueue[Future[str]] = queue.SimpleQueue()

    def add(self, run: int, submit: Callable[[], Future[str]]) -> None:
        try:
            future = submit()
        except RuntimeError as failure:
            # The executor has broken, or has been shut down.
            self._plan.lose(run, f"the executor did not take it: {failure!r}")
            return
        self.runs[future] = run
        future.add_done_callback(self._finished.put)

    def collect(self, patience: float = 0.0) -> None:
        """Put the runs that have finished in the plan, waiting so many seconds for the first."""
        with suppress(queue.Empty):
            future = self._finished.get(timeout=patience)
            while True:
                failure = CancelledError() if future.cancelled() else future.exception()
                if failure is None:
                    self._plan.keep(self.runs.pop(future), future.result())
                else:
                    self._plan.lose(self.runs.pop(future), f"the executor gave no answer: {failure!r}")
                future = self._finished.get_nowait()


def _hand_out(plan: _native.Plan, executor: Any, source: Text, shared: Choices, threads: int, show: Progress) -> BaseException | None:
    """Have `executor` do the plan's runs, and return any interrupt. Where they go, and what follows when a worker dies, is its business."""
    if hasattr(executor, "get_executor"):
        # Dask would otherwise take a run for one that it has seen before, and keep its old times.
        executor = executor.get_executor(pure=False)
    name = secrets.token_hex()
    pending = plan.pending()
    outstanding = _Outstanding(plan)
    try:
        for run, changes in pending:
            choices = shared._replace(changes=shared.changes + changes)
            outstanding.add(run, partial(executor.submit, run_on_worker, source, choices, threads, name))
            outstanding.collect()
        while outstanding.runs:
            show(len(pending) - len(outstanding.runs), len(pending), None)
            outstanding.collect(_POLL)
    except KeyboardInterrupt as interruption:
        outstanding.collect()
        return interruption
    finally:
        if outstanding.runs:
            _INTERRUPTED.add(name)
        for future in outstanding.runs:
            future.cancel()
    return None


def _conclude(report: Report) -> list[dict[str, Any]]:
    runs, warnings = report
    warn(warnings)
    return list(json.loads(runs))
