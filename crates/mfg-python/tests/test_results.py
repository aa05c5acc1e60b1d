"""What a result holds, and how it is stored and shown."""

import html
import json
import pickle
import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, command, command_json
from matplotlib import pyplot

import mfg

KINDS = ["four-rooms", "beach-ring", "braess", "pigou-social", "trading-sell", "epidemic"]
FORMAT_1 = sorted(path.parent for path in (ROOT / "tests/fixtures/1").glob("*/result.json"))


def assert_same_content(result, other):
    assert (result.dims, result.coords) == (other.dims, other.coords)
    np.testing.assert_equal(result.arrays, other.arrays)
    assert result.tables.keys() == other.tables.keys()
    for name, table in result.tables.items():
        pd.testing.assert_frame_equal(pd.DataFrame(table), pd.DataFrame(other.tables[name]), check_exact=True)


@pytest.mark.parametrize("name", KINDS)
def test_a_result_holds_what_its_folder_holds(name):
    result = mfg.solve(name)
    folder = result.save("out")
    assert result.summary == json.loads((folder / "result.json").read_text())
    np.testing.assert_equal(result.arrays, {file.stem.replace("-", "_"): np.load(file) for file in folder.glob("*.npy")})
    assert result.tables.keys() == {file.stem for file in folder.glob("*.csv")}
    for file in folder.glob("*.csv"):
        stored = pd.read_csv(file)
        pd.testing.assert_frame_equal(pd.DataFrame(result.tables[file.stem]), stored, rtol=1e-12, check_dtype=not stored.empty)
    assert_same_content(result, mfg.load(folder))
    assert command("verify", folder).returncode == 0


@pytest.mark.parametrize("name", KINDS)
def test_a_result_pickles_whole(name):
    result = mfg.solve(name)
    copy = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(result))))
    assert copy.summary == result.summary and copy.report == result.report
    assert_same_content(result, copy)
    assert command("verify", copy.save("out")).returncode == 0


def test_the_axes_have_names():
    result = mfg.solve("sis")
    assert result.dims == {"flow": ("step", "state"), "policy": ("step", "state", "action")}
    assert result.to_xarray().policy.sel(step=3, state="S", action="distance") == result.policy[3, 0, 1]
    assert mfg.solve("braess-static").dims == {"destination_flows": ("destination", "link")}
    with pytest.raises(ValueError, match="read-only"):
        result.policy[0] = 0


def test_a_missing_attribute_says_what_there_is():
    with pytest.raises(AttributeError, match="no `flow`.*cost.*moments"):
        _ = mfg.solve("trading-sell").flow


def test_text_stays_text():
    ends = ["=1+1", "$\\bad{$"]
    link = {"from": ends[0], "to": ends[1], "free_flow_time": 1, "capacity": 1, "b": 1, "power": 1}
    trip = {"origin": ends[0], "destination": ends[1], "vehicles": 1}
    result = mfg.solve({"kind": "routing", "congestion": "static", "links": [link], "demand": [trip], "title": '"><script>a</script>'})
    assert set(mfg.load(result.save("out")).links["from"]) == {"=1+1"}
    frame = result._repr_html_()
    assert frame.count("<") == 2 and html.unescape(frame.split('srcdoc="')[1].split('"')[0]) == result.report
    result.plot().savefig("picture.png")


def test_eval_broadcasts_and_agrees_with_the_command():
    result = mfg.solve("trading-sell")
    times = np.array([0.2, 0.5])
    stocks = np.linspace(1.5, 2.5, 3)
    found = result.eval(t=times[:, None], q=stocks)
    assert found["a"].shape == (2, 3)
    at_one_point = command_json("eval", result.save("out"), "--at", "t=0.5,q=2.5")
    assert {name: numbers[1, 2] for name, numbers in found.items()} == at_one_point == mfg.load("out").eval(t=0.5, q=2.5)


@pytest.mark.parametrize(
    ("at", "words"),
    [({"t": 0.5}, "`q`"), ({"t": 9, "q": 1}, "`t`"), ({"t": 0, "q": [1, np.nan]}, "finite"), ({"t": [0, 1], "q": [1, 2, 3]}, "broadcast")]
    + [({"t": 0, "q": "many"}, "number"), ({"t": 0, "q": []}, "no point"), ({"t": 0, "q": 1, "x": 1}, "`x`")],
)
def test_eval_refuses_a_bad_point(at, words):
    with pytest.raises(mfg.ModelError, match=words):
        mfg.solve("trading-sell").eval(**at)


def test_eval_warns_far_from_the_players():
    with pytest.warns(mfg.MFGWarning, match="1 of 2 points"):
        mfg.solve("trading-sell", "finite-difference").eval(t=0.5, q=[2, 500])


def test_an_edited_folder_fails_to_verify_even_as_a_copy():
    folder = mfg.solve("sis").save("out")
    np.save(folder / "flow.npy", np.load(folder / "flow.npy")[::-1])
    for result in (mfg.load(folder), mfg.load(mfg.load(folder).save("copy"))):
        with pytest.raises(mfg.VerificationError, match="flow.npy"):
            result.verify()


def test_an_opened_result_never_reads_anothers_files():
    result = mfg.load(mfg.solve("sis").save("out"))
    mfg.solve("four-rooms").save("out")
    assert result.flow.shape == (51, 2)
    with pytest.raises(mfg.ModelError, match="replaced"):
        result.plot()


@pytest.mark.parametrize("fixture", FORMAT_1, ids=lambda folder: folder.name)
def test_a_result_in_format_1_opens_and_pickles(fixture):
    shutil.copytree(fixture, "old")
    result = pickle.loads(pickle.dumps(mfg.load("old")))
    assert result.format_version == 1 and len(result.history) == 3
    assert_same_content(result, mfg.load("old"))
    assert result.plot().axes
    pyplot.close()


def test_each_equilibrium_is_a_result():
    sides = {"kind": "finite", "horizon": 0, "states": ["s"], "actions": ["l", "r"], "initial": {"s": 1}}
    rewards = [{"action": side, "value": f"mu(s, {side})"} for side in "lr"]
    result = pickle.loads(pickle.dumps(mfg.solve({**sides, "rewards": rewards}, equilibria=3)))
    assert sorted(round(one.policy[0, 0, 0], 3) for one in result.equilibria) == [0, 0.5, 1]
    assert result.verify()["verified"] and result.equilibria[1].verify()["verified"]


@pytest.mark.parametrize("name", [*KINDS, "sis", "predator-prey-grid", "graphon-sis"])
def test_every_picture_of_the_report_is_drawn(name):
    result = mfg.solve(name)
    figure = result.plot()
    figure.savefig("all.png", dpi=30)
    assert sum(bool(axes.get_title()) for axes in figure.axes) == result.report.count("<figure ")
    pyplot.close(figure)


def test_a_map_is_drawn_from_the_flow():
    result = mfg.solve("four-rooms")
    figure, axes = pyplot.subplots()
    assert result.plot("crowd", time=15, ax=axes) is figure
    np.testing.assert_array_equal(axes.images[0].get_array().compressed(), result.flow[15])
    with pytest.raises(mfg.ModelError, match="The crowd and its moves"):
        result.plot("nothing")


def test_an_edit_of_the_summary_is_not_pickled():
    result = mfg.solve("four-rooms")
    value = result.value
    result.summary["value"] = 0
    assert pickle.loads(pickle.dumps(result)).value == value


def test_a_tilde_is_the_home_folder(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("USERPROFILE", str(tmp_path / "home"))
    assert mfg.solve("pigou").save("~/out") == tmp_path / "home/out"
