"""Each way to install the package, into a fresh environment outside the checkout."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT

pytestmark = pytest.mark.packaging

# Four optimised builds would take half an hour. These share one folder, and are not optimised.
BUILD = {**os.environ, "CARGO_TARGET_DIR": str(ROOT / "target/packaging"), "CARGO_PROFILE_RELEASE_OPT_LEVEL": "0"}


def run(*words, **more):
    subprocess.run(list(map(str, words)), check=True, env=BUILD, **more)


def built_by_maturin(*task, ending):
    run(sys.executable, "-m", "maturin", *task, "--out", Path.cwd(), cwd=ROOT)
    [file] = Path.cwd().glob(f"mfg-*{ending}")
    return file


SOURCES = {
    "checkout": lambda: ROOT,
    "wheel": lambda: built_by_maturin("build", "--release", ending="-cp310-abi3-*.whl"),
    "archive": lambda: built_by_maturin("sdist", ending=".tar.gz"),
    "git": lambda: f"git+{ROOT.as_uri()}",
}


@pytest.mark.parametrize("source", SOURCES)
def test_it_installs_with_numpy_alone_and_solves(source):
    run(sys.executable, "-m", "venv", "fresh")
    python = Path("fresh", "Scripts" if os.name == "nt" else "bin", "python").absolute()
    run(python, "-m", "pip", "install", "--quiet", "--no-cache-dir", SOURCES[source]())
    installed = subprocess.check_output([python, "-m", "pip", "freeze"], text=True)
    assert [line.split()[0].split("=")[0] for line in installed.splitlines()] == ["mfg", "numpy"]
    run(python, "-W", "error", "-c", Path(__file__).with_name("stranger.py").read_text())
