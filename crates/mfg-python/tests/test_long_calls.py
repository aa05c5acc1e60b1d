"""Other threads, progress and Ctrl-C during a call."""

import os
import signal
import subprocess
import sys
import threading

import pytest
from helpers import ROOT

import mfg

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals and a pseudo-terminal")

ENDLESS = 'mfg.solve("four-rooms", "fp", iterations=10**9)'

INTERRUPTED = """
import os, signal, sys, threading, time
from concurrent.futures import ThreadPoolExecutor
import numpy as np
import mfg
from helpers import ring, ring_reward
signal.signal(signal.SIGINT, signal.default_int_handler)
{before}
threading.Timer(0.7, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    {call}
except KeyboardInterrupt as interruption:
    found = getattr(interruption, "result", None)
    print(found.stop if isinstance(found, mfg.Result) else type(found).__name__)
print(mfg.solve("sis").stop)
"""


def python(script, **streams):
    environment = {**os.environ, "PYTHONPATH": str(ROOT / "crates/mfg-python/tests")}
    return subprocess.Popen([sys.executable, "-c", script], env=environment, text=True, **streams)


@pytest.mark.parametrize(
    ("before", "call", "answers"),
    [
        ("", ENDLESS, ["cancelled"]),
        ("", 'mfg.solve("trading-sell", "dgm", iterations=10**8)', ["cancelled", "NoneType"]),
        ("", 'mfg.solve(ring(), "fp", iterations=10**9)', ["cancelled"]),
        ("", "mfg.solve(ring(reward=lambda n, joint: time.sleep(10**4)))", ["NoneType"]),
        ('result = mfg.solve("four-rooms")', "result.simulate(10**6, trials=10**6)", ["NoneType"]),
        ("", 'mfg.cfr("braess", 20, iterations=10**9)', ["dict"]),
        ("", 'mfg.sweep("sis", {"iterations": [1, 10**9]}, method="fp")', ["list"]),
        ("pool = ThreadPoolExecutor(1)", 'mfg.sweep("sis", seeds=9, method="fp", iterations=10**9, executor=pool)', ["list"]),
    ],
)
def test_ctrl_c_ends_work_that_would_take_hours(before, call, answers):
    process = python(INTERRUPTED.format(before=before, call=call), stdout=subprocess.PIPE)
    try:
        answer, afterwards = process.communicate(timeout=60)[0].split()
    finally:
        process.kill()
    assert answer in answers and afterwards == "converged" and process.returncode == 0


def test_the_command_saves_its_best_answer_on_ctrl_c():
    script = 'import sys, mfg.__main__; sys.argv[1:] = "solve four-rooms --method fp --iterations 1000000000 --out out".split()'
    controller, terminal = os.openpty()
    process = python(f'{script}; assert "numpy" not in sys.modules; sys.exit(mfg.__main__.main())', stderr=terminal)
    os.close(terminal)
    # The bar shows once the solve is under way.
    os.read(controller, 100)
    process.send_signal(signal.SIGINT)
    assert process.wait(timeout=60) == 130 and mfg.load("out").stop == "cancelled"
    os.close(controller)


def test_progress_shows_on_a_terminal_and_not_in_a_pipe():
    controller, terminal = os.openpty()
    process = python(f"import mfg; {ENDLESS}", stderr=terminal)
    os.close(terminal)
    try:
        assert b"mfg: iteration" in os.read(controller, 100)
    finally:
        process.kill()
        os.close(controller)
    piped = python(INTERRUPTED.format(before="", call=ENDLESS), stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    assert piped.communicate(timeout=60)[1] == ""


@pytest.mark.filterwarnings("ignore::mfg.MFGWarning")
def test_other_threads_run_during_a_solve():
    class Done(Exception):
        pass

    def stop(*_):
        raise Done

    def solve_another():
        # This thread can get here only if the endless solve lets go of the GIL.
        values.append(mfg.solve("sis").value)
        os.kill(os.getpid(), signal.SIGUSR1)

    values = []
    previous = signal.signal(signal.SIGUSR1, stop)
    threading.Timer(0.2, solve_another).start()
    with pytest.raises(Done):
        mfg.solve("four-rooms", "fp", iterations=10**9)
    signal.signal(signal.SIGUSR1, previous)
    assert values == [mfg.solve("sis").value]
