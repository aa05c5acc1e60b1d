"""Solves of one model for every combination of some values: on this machine's cores, or on an executor's workers."""

from __future__ import annotations

import json
import queue
from collections.abc import Iterable, Mapping
from concurrent.futures import CancelledError, Future
from contextlib import closing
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

# A warning that holds a varied number differs in every run, so only this many are given.
_MOST_WARNINGS = 10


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
            report, interruption = planned.run(Call(threads, shown))
        else:
            report, interruption = _hand_out(planned.plan(), executor, source, choices, threads or 1, shown)
    if interruption is not None:
        interrupt(interruption, json.loads(report[0]))
    return _conclude(report, known)


def merge(folders: Iterable[PathLike], out: PathLike) -> list[dict[str, Any]]:
    """Join the shards of a sweep into the folder `out`, which may be one of them, and return the summary of each run."""
    if isinstance(folders, str) or not isinstance(folders, Iterable):
        raise refusal("folders", folders, "a list of folders")
    return _conclude(_native.merge([path("folders", folder) for folder in folders], path("out", out)), [])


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


def run_on_worker(source: Text, choices: Choices, threads: int) -> str:
    """Do one run, and return its record as JSON."""
    return _native.record_of(source, choices, Call(threads))


def _hand_out(
    plan: _native.Plan, executor: Any, source: Text, shared: Choices, threads: int, show: Progress
) -> tuple[Report, BaseException | None]:
    """Have `executor` do the plan's runs. Where they go, and what follows when a worker dies, is its business."""
    if hasattr(executor, "get_executor"):
        # Dask would otherwise take a run for one that it has seen before, and keep its old times.
        executor = executor.get_executor(pure=False)
    runs: dict[Future[str], int] = {}
    finished: queue.SimpleQueue[Future[str]] = queue.SimpleQueue()
    try:
        for run, changes in plan.pending():
            future = executor.submit(run_on_worker, source, shared._replace(changes=shared.changes + changes), threads)
            runs[future] = run
            future.add_done_callback(finished.put)
        count = len(runs)
        while runs:
            show(count - len(runs), count, None)
            try:
                future = finished.get(timeout=_POLL)
            except queue.Empty:
                continue
            _keep(plan, runs.pop(future), future)
    except KeyboardInterrupt as interruption:
        return plan.finish(True), interruption
    finally:
        for future in runs:
            future.cancel()
    return plan.finish(False), None


def _keep(plan: _native.Plan, run: int, future: Future[str]) -> None:
    failure = CancelledError() if future.cancelled() else future.exception()
    if failure is None:
        plan.keep(run, future.result())
    else:
        plan.lose(run, f"the executor gave no answer: {failure!r}")


def _conclude(report: Report, known: list[str]) -> list[dict[str, Any]]:
    """The runs, with the sweep's own warnings, and those of its runs that are not `known` or told already."""
    runs: list[dict[str, Any]] = json.loads(report[0])
    told = " ".join([*known, *report[1]])
    first_runs = {sentence: run["run"] for run in reversed(runs) for sentence in run.get("warnings", []) if sentence not in told}
    others = [f"in run {run}: {sentence}" for sentence, run in sorted(first_runs.items(), key=lambda found: found[1])]
    if len(others) > _MOST_WARNINGS:
        others[_MOST_WARNINGS:] = ["the runs have more warnings; each one's are in its `warnings`"]
    warn([*report[1], *others])
    return runs
