"""The commands as functions. Those that take a result are its methods, and sweeps have a file of their own."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping
from contextlib import closing
from typing import Any, NoReturn

from . import _jobs, _native
from ._arguments import PathLike, path, refusal, whole
from ._errors import RunError, warn
from ._game import FiniteGame, Reading
from ._jobs import Call, Choices
from ._progress import Progress
from ._result import Result, open_result

Model = PathLike | Mapping[str, Any] | FiniteGame


def prepare(model: object, choices: Choices, threads: int | None = None) -> _native.Task:
    """The checked model. Its warnings come now, so that a long solve of the wrong game can be stopped at once."""
    if isinstance(model, FiniteGame):
        return _native.Task.of_code(model._native_game(), choices)
    task = _native.Task.of_file(model if isinstance(model, _jobs.Text) else _jobs.read(model), choices, Call(threads))
    warn(task.warnings())
    return task


def interrupt(exception: BaseException, result: object) -> NoReturn:
    """Raise the `exception` that interrupted some work, with the best answer so far as its `result`."""
    vars(exception)["result"] = result
    raise exception


def solve(
    model: Model,
    method: str = "auto",
    iterations: int | None = None,
    tolerance: float | None = None,
    seed: int = 0,
    *,
    rate: float | None = None,
    objective: str | None = None,
    equilibria: int | None = None,
    set: Mapping[str, Any] | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Result:
    """Find an equilibrium of `model`, and certify it.

    Any run that has an answer returns it. One that is poor, diverged or missed its tolerance comes with an `MFGWarning`.
    Ctrl-C raises `KeyboardInterrupt`, whose `result` is the best answer so far, if there is one.

    Args:
        model: A bundled name, a path, a dict with the keys of a model file, or a game given as code.
        method: `check(model)["methods"]` lists those that suit the model. The default picks one and tunes it.
        iterations: Alone, the exact number of iterations. With a tolerance, the most.
        tolerance: Stop at this exploitability, its error included.
        seed: The seed of all random numbers.
        rate: The method's step size or learning rate.
        objective: "nash", or "social" for the population's optimum and the price of anarchy.
        equilibria: Also look for up to this many different equilibria, which go in `Result.equilibria`.
        set: Changes to the model's dotted keys or to the method's settings, such as `{"reward.aversion": 2}`.
        threads: The threads to use; by default one for each core. No result depends on it.
        progress: Whether to show the progress; by default, in a terminal or a notebook.

    Raises:
        ModelError: The model or an argument is bad.
        RunError: The run ended with no answer.
    """
    choices = _jobs.choices(method, iterations, tolerance, seed, rate, objective, equilibria, set)
    threads = _jobs.thread_count(threads)

    def run(task: _native.Task, reading: Reading | None = None) -> Result:
        with closing(Progress(progress)) as shown:
            solution, interruption = task.solve(Call(threads, shown))
        result = Result(solution, reading)
        if interruption is None:
            return result
        if reading is not None and reading.has_shortcuts:
            warn(["the interrupted answer was not checked against the game itself; `verify(game)` does that"])
        interrupt(interruption, result)

    def run_code(reading: Reading) -> Result:
        has_no_end = choices.iterations is None and choices.tolerance is None
        own = choices._replace(tolerance=reading.tolerance) if has_no_end else choices
        return run(_native.Task.of_code(reading.native, own), reading)

    if isinstance(model, FiniteGame):
        known = []
        result = model._answer(run_code)
    else:
        task = prepare(model, choices, threads)
        known = task.warnings()
        result = run(task)
    warn(sentence for sentence in result.summary["warnings"] if sentence not in known)
    try:
        result.require_success()
    except RunError as shortfall:
        warn([str(shortfall)])
    return result


def load(folder: PathLike, game: FiniteGame | None = None) -> Result:
    """Open a folder that `Result.save` or `mfg solve --out` wrote. Its figures are not checked before `Result.verify`.

    Its arrays and tables are read now, and all else when it is needed. A folder cannot hold a game that was given as code:
    pass that as `game` to simulate or compare the result, which is then verified at once.
    """
    return open_result(path("folder", folder), game)


def check(model: Model, *, set: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """Read and validate `model`. It returns its `title`, `kind` and `sizes`, the `bytes` that a solve needs, and its `methods`."""
    return dict(json.loads(prepare(model, _jobs.choices(changes=set)).check(Call())))


def compare(results: Iterable[Result | PathLike], out: PathLike | None = None) -> dict[str, Any]:
    """The distances between results of one model, as `mfg compare --json` gives them. `out` is a file or folder for a page."""
    if isinstance(results, str) or not isinstance(results, Iterable):
        raise refusal("results", results, "a list of two or more results or folders")
    opened = [result if isinstance(result, Result) else load(result) for result in results]
    summary, warnings = _native.compare([result._solution for result in opened], None if out is None else path("out", out))
    warn(warnings)
    return dict(json.loads(summary))


def cfr(
    model: Model,
    players: int,
    iterations: int = 1000,
    seed: int = 0,
    *,
    set: Mapping[str, Any] | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> dict[str, Any]:
    """Solve a routing game of so many drivers by counterfactual regret minimisation, as `mfg cfr --json` does."""
    threads = _jobs.thread_count(threads)
    task = prepare(model, _jobs.choices(iterations=iterations, seed=seed, changes=set), threads)
    with closing(Progress(progress)) as shown:
        summary, interruption = task.cfr(whole("players", players), Call(threads, shown))
    if interruption is not None:
        interrupt(interruption, json.loads(summary))
    return dict(json.loads(summary))


def models() -> list[dict[str, str]]:
    """The `name`, `kind` and `title` of each bundled model."""
    return [{"name": name, "kind": kind, "title": title} for name, kind, title in _native.bundled()]


def model(name: PathLike) -> dict[str, Any]:
    """A bundled model or a model file as a dict, to change and solve. The files that it names get their whole paths."""
    source = _jobs.read(name)

    def with_whole_paths(members: dict[str, Any]) -> dict[str, Any]:
        paths = {key: source.folder / member for key, member in members.items() if isinstance(member, str) and key != "title"}
        return members | {key: str(file) for key, file in paths.items() if file.suffix and os.path.isfile(file)}

    content = json.loads(source.json, object_hook=with_whole_paths)
    if not isinstance(content, dict):
        raise refusal("name", name, "a file that holds one JSON object")
    return content


def schema() -> dict[str, Any]:
    """The JSON Schema of model files."""
    return dict(json.loads(_native.SCHEMA))
