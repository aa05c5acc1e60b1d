"""Sweeps on this machine's cores, on executors and on a Dask cluster."""

import multiprocessing
import os
import threading
import time
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from helpers import command, ring, without_times

import mfg

VARY = {"reward.aversion": np.array([1, 2]), "noise": [0.0, 0.25]}


def numbers(runs):
    return [without_times(run) for run in runs]


def test_each_run_is_the_solve_of_its_values():
    runs = mfg.sweep("four-rooms", VARY, seeds=2, seed=5)
    table = pd.DataFrame(runs)
    assert table[["reward.aversion", "noise", "seed"]].values.tolist() == [[a, n, s] for a in (1, 2) for n in (0, 0.25) for s in (5, 6)]
    alone = mfg.solve("four-rooms", seed=5, set={"reward.aversion": 2, "noise": 0.25})
    assert without_times(alone.summary).items() <= runs[6].items()


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("start", ["threads", *multiprocessing.get_all_start_methods()])
def test_an_executor_gives_the_numbers_of_a_local_sweep(start):
    # Threads have run by now, which a forked worker must not count on.
    local = mfg.sweep("four-rooms", VARY)
    with ThreadPoolExecutor(2) if start == "threads" else ProcessPoolExecutor(2, multiprocessing.get_context(start)) as executor:
        assert numbers(mfg.sweep("four-rooms", VARY, executor=executor)) == numbers(local)
        assert executor.submit(mfg.solve, "sis").result().value == mfg.solve("sis").value


def test_a_dask_worker_that_is_killed_midway_loses_no_run():
    vary = {"rho": np.linspace(0.4, 0.6, 30)}
    killed_at = []

    def kill_a_worker(pid):
        while len(list(Path("out/runs").glob("*.json"))) < 4:
            time.sleep(0.005)
        os.kill(pid, 9)
        killed_at.append(len(list(Path("out/runs").glob("*.json"))))

    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, silence_logs=50)
    with cluster, Client(cluster) as client:
        pids = set(client.run(os.getpid).values())
        killer = threading.Thread(target=kill_a_worker, args=(min(pids),), daemon=True)
        killer.start()
        runs = mfg.sweep("cybersecurity", vary, executor=client, out="out")
        killer.join()
        assert min(pids) not in client.run(os.getpid).values()
    assert killed_at[0] < len(runs) and numbers(runs) == numbers(mfg.sweep("cybersecurity", vary))


class Unreliable(ThreadPoolExecutor):
    """Loses the second run that it is given, and counts them."""

    given = 0

    def submit(self, *arguments):
        self.given += 1
        if self.given != 2:
            return super().submit(*arguments)
        lost = Future()
        lost.set_exception(OSError("the worker is gone"))
        return lost


def test_a_lost_run_is_told_of_and_done_by_the_next_sweep():
    with Unreliable() as executor:
        with pytest.warns(mfg.MFGWarning, match="1 of the runs.*the worker is gone"):
            assert [run["status"] for run in mfg.sweep("four-rooms", VARY, executor=executor, out="out")] == [0, 1, 0, 0]
        assert numbers(mfg.sweep("four-rooms", VARY, executor=executor, out="out")) == numbers(mfg.sweep("four-rooms", VARY))
        assert executor.given == 5


def test_shards_of_both_faces_merge():
    assert command("sweep", "four-rooms", "--vary", "reward.aversion=1,2", "--shard", "1/2", "--out", "first").returncode == 0
    with pytest.warns(mfg.MFGWarning, match="not done yet"):
        mfg.sweep("four-rooms", {"reward.aversion": [1.0, 2.0]}, shard=(2, 2), out="second")
    assert numbers(mfg.merge(["first", "second"], "whole")) == numbers(mfg.sweep("four-rooms", {"reward.aversion": [1, 2]}))
    assert len(pd.read_csv("whole/sweep.csv")) == 2


def test_a_bad_value_fails_only_its_own_run():
    with pytest.warns(mfg.MFGWarning, match="noise"):
        assert [run["status"] for run in mfg.sweep("four-rooms", {"noise": [0.1, 7]})] == [0, 2]
    with pytest.raises(mfg.ModelError, match="noize"):
        mfg.sweep("four-rooms", {"noize": [0.1, 0.2]})


@pytest.mark.parametrize(
    ("arguments", "words"),
    [({"vary": {"noise": 0.1}}, "list of values"), ({"vary": {"noise": []}}, "0 runs"), ({"seeds": 10**6}, "100000")]
    + [({"executor": 4}, "executor"), ({"shard": (3, 2)}, "shard"), ({"model": ring()}, "code")],
)
def test_a_bad_sweep_is_refused(arguments, words):
    with pytest.raises(mfg.ModelError, match=words):
        mfg.sweep(**{"model": "four-rooms", **arguments})


def test_each_warning_comes_once():
    stocks = {"kind": "finite", "horizon": 1, "states": {"x": [0, 1]}, "actions": {"a": [0, 1]}, "initial": "1", "reward": "x + a"}
    with pytest.warns(mfg.MFGWarning, match="^in run 2.*past the end") as of_a_model:
        mfg.sweep(stocks, {"next.x": ["x", "x + a"]}, seeds=2)
    with pytest.warns(mfg.MFGWarning, match="^2 of the runs gave a poor answer") as of_the_answers:
        mfg.sweep("sis", {"iterations": [1, 2]}, method="fp")
    assert len(of_a_model) == len(of_the_answers) == 1


def test_an_executor_that_breaks_while_it_is_given_runs_keeps_the_finished_ones():
    class Breaking(ThreadPoolExecutor):
        def submit(self, *arguments):
            future = super().submit(*arguments)
            self.shutdown()
            return future

    with pytest.warns(mfg.MFGWarning, match="2 of the runs.*did not take"):
        assert [run["status"] for run in mfg.sweep("pigou", seeds=3, executor=Breaking(), out="out")] == [0, 1, 1]


def test_a_sweep_does_not_resume_once_a_varied_file_has_changed():
    model = {"kind": "finite", "horizon": 0, "parameters": {"c": [0]}, "states": {"x": [0]}, "actions": {"a": [0]}, "initial": "1"}
    arguments = {"model": {**model, "reward": "c[x] + a"}, "vary": {"c": ["c.npy"]}, "out": "out"}
    np.save("c.npy", [1])
    assert mfg.sweep(**arguments) == mfg.sweep(**arguments)
    np.save("c.npy", [2])
    with pytest.raises(mfg.ModelError, match="another sweep"):
        mfg.sweep(**arguments)
