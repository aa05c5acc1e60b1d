"""Models as names, paths and dicts, and each command beside its twin on the command line."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import command, command_json, without_times

import mfg

WALK = {
    "kind": "finite",
    "horizon": np.int64(3),
    "states": {"x": range(4)},
    "actions": {"a": (-1, 0, 1)},
    "initial": "1",
    "next": {"x": "mod(x + a, 4)"},
    "reward": "c[x] - mu(here)",
}


@pytest.mark.parametrize(
    "name", ["four-rooms", "sis", "cybersecurity", "braess", "braess-static", "braess-toll", "trading-sell", "epidemic"]
)
def test_each_kind_gives_the_summary_of_the_command(name):
    assert without_times(mfg.solve(name).summary) == without_times(command_json("solve", name))


@pytest.mark.filterwarnings("ignore::mfg.MFGWarning")
@pytest.mark.parametrize("method", mfg.check("beach-bar")["methods"])
def test_each_method_takes_the_flags_of_the_command(method):
    result = mfg.solve("beach-bar", method, 2, seed=3, set={"horizon": 3}, threads=1)
    flags = ["--method", method, "--iterations", 2, "--seed", 3, "--set", "horizon=3"]
    assert without_times(result.summary) == without_times(command_json("solve", "beach-bar", *flags))


def test_a_name_a_path_and_a_dict_are_one_model():
    Path("my game.json").write_text(json.dumps(mfg.model("sis")))
    results = [mfg.solve(model) for model in ("sis", "my game.json", Path("my game.json"), mfg.model("sis"))]
    assert len({result.policy_checksum for result in results}) == 1


def test_an_array_is_a_parameter_as_its_file_would_be():
    prizes = np.array([[0.0, 9.0], [0.3, 9.0], [0.1, 9.0], [0.7, 9.0]], dtype=np.float32)[:, 0]
    np.save("prizes.npy", prizes)
    inline = mfg.solve({**WALK, "parameters": {"c": prizes}})
    assert inline.value == mfg.solve({**WALK, "parameters": {"c": Path("prizes.npy")}}).value
    assert inline.value == mfg.solve({**WALK, "parameters": {"c": [0, 0, 0, 0]}}, set={"c": prizes}).value


def test_a_long_array_is_stored_beside_the_model():
    folder = mfg.solve({**WALK, "parameters": {"c": np.random.default_rng(0).random(50_000)}}).save("out")
    assert (folder / "solved-model.json").stat().st_size < 2000
    assert command("verify", folder).returncode == 0


def test_a_result_saves_after_a_change_of_folder(monkeypatch):
    np.save("prizes.npy", np.arange(4))
    result = mfg.solve({**WALK, "parameters": {"c": "prizes.npy"}})
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    assert mfg.load(result.save("out")).verify()["verified"]


def test_a_bad_model_has_the_message_of_the_command():
    Path("bad.json").write_text(json.dumps({**mfg.model("four-rooms"), "noize": 0.1}))
    for model in ("bad.json", "four-roms"):
        with pytest.raises(mfg.ModelError) as refusal:
            mfg.solve(model)
        assert isinstance(refusal.value, ValueError)
        assert command("solve", model).stderr == f"error: {refusal.value}\n"


@pytest.mark.parametrize(
    ("value", "field"),
    [
        (np.array([0, np.nan, 0, 0]), "parameters.c[1]"),
        (np.ma.masked_equal([0, 1, 2, 3], 2), "parameters.c[2]"),
        ([0, 1j, 0, 0], "parameters.c[1]"),
        ({1, 2}, "parameters.c"),
    ],
)
def test_a_value_that_json_lacks_is_refused_by_its_key(value, field):
    with pytest.raises(mfg.ModelError) as refusal:
        mfg.solve({**WALK, "parameters": {"c": value}})
    assert refusal.value.field == field


@pytest.mark.parametrize(
    ("argument", "value"),
    [("iterations", -1), ("iterations", 2.5), ("seed", 2**64), ("seed", True), ("tolerance", "small"), ("tolerance", np.nan)]
    + [("method", "omb"), ("threads", 0), ("set", ["a=1"]), ("equilibria", 0), ("objective", "best")],
)
def test_a_bad_argument_is_named(argument, value):
    with pytest.raises(mfg.ModelError, match=argument):
        mfg.solve("sis", **{argument: value})


def test_warnings_point_at_the_callers_line():
    with pytest.warns(mfg.MFGWarning) as caught:
        result = mfg.solve("sis", "fp", iterations=3, tolerance=1e-9)
    assert ["poor" in str(one.message) for one in caught] == [True, False]
    assert "tolerance" in str(caught[1].message) and {one.filename for one in caught} == {__file__}
    assert result.is_poor
    with pytest.raises(mfg.RunError, match="tolerance"):
        result.require_success()


def test_the_other_commands_give_what_the_command_gives():
    first = mfg.solve("braess")
    folders = [first.save("first"), mfg.solve("braess", "omd").save("second")]
    assert first.simulate(5, trials=20, seed=1) == command_json("simulate", "first", "--players", 5, "--trials", 20, "--seed", 1)
    assert mfg.load("first").verify() == command_json("verify", "first")
    assert mfg.compare(folders, out="both.html") == command_json("compare", *folders) and Path("both.html").exists()
    assert without_times(mfg.cfr("braess", 2, 50)) == without_times(command_json("cfr", "braess", "--players", 2, "--iterations", 50))
    assert mfg.schema() == json.loads(command("schema").stdout)
    assert [model["name"] for model in mfg.models()] == [line.split()[0] for line in command("models").stdout.splitlines()]
    assert mfg.check("four-rooms", set={"horizon": 7})["sizes"] == {"states": 40, "actions": 5, "horizon": 7}


def test_a_panic_is_an_ordinary_error():
    with pytest.raises(mfg.RunError, match="bug.*on purpose"):
        mfg._native.panic_on_purpose()
    assert mfg.solve("sis").exploitability < 1e-6


def test_a_model_as_a_dict_still_names_its_own_files():
    Path("inner").mkdir()
    Path("inner/game.json").write_text(json.dumps({**WALK, "horizon": 3, "states": {"x": [0, 1, 2, 3]}, "parameters": {"c": "c.npy"}}))
    np.save("inner/c.npy", np.arange(4))
    np.save("c.npy", np.zeros(4))
    expected = mfg.solve({**WALK, "parameters": {"c": np.arange(4, dtype=np.longdouble)}}).value
    assert mfg.solve(mfg.model("inner/game.json")).value == expected
