"""MFGLib's environments, scored by MFGLib."""

import pickle

import numpy as np
import pytest
from helpers import peer

import mfg
from mfg._mfglib import _in_doubles

# Its modules import each other, and this one must come first.
algorithms = peer("mfglib.alg")
torch = peer("torch")
Environment = peer("mfglib.env").Environment
exploitability_score = peer("mfglib.scoring").exploitability_score

GAMES = ["beach_bar", "building_evacuation", "conservative_treasure_hunting", "crowd_motion", "equilibrium_price"]
GAMES += ["left_right", "linear_quadratic", "random_linear", "rock_paper_scissors", "susceptible_infected"]


def score_in_doubles(environment, result):
    torch.set_default_dtype(torch.float64)
    try:
        policy = torch.tensor(result.policy).reshape(result.to_mfglib().shape)
        doubled = _in_doubles(environment, torch, {})
        # In single precision, five fifths are not 1.
        doubled.mu0 = doubled.mu0 / doubled.mu0.sum()
        return exploitability_score(doubled, policy)
    finally:
        torch.set_default_dtype(torch.float32)


@pytest.mark.parametrize("name", GAMES)
def test_each_game_is_solved(name):
    environment = getattr(Environment, name)()
    result = mfg.solve(mfg.from_mfglib(environment), tolerance=1e-6)
    assert torch.get_default_dtype() == torch.float32 == environment.mu0.dtype
    assert result.exploitability <= 1e-6
    assert score_in_doubles(environment, result) == pytest.approx(result.exploitability, abs=1e-10)
    # As it comes, MFGLib subtracts two values in single precision, which is all that its own score misses by.
    assert abs(exploitability_score(environment, result.to_mfglib())) <= 1e-6 + 4 * np.spacing(np.float32(abs(result.value)))


@pytest.mark.filterwarnings("ignore::mfg.MFGWarning")
@pytest.mark.parametrize("name", GAMES)
def test_mirror_descent_has_the_iterates_of_mfglibs(name):
    environment = getattr(Environment, name)()
    policies, scores, _ = algorithms.OnlineMirrorDescent(alpha=0.1).solve(environment, max_iter=2, atol=None, rtol=None)
    result = mfg.solve(mfg.from_mfglib(environment), "omd", 2, rate=0.1)
    torch.testing.assert_close(result.to_mfglib(), policies[-1])
    assert result.exploitability == pytest.approx(scores[-1], rel=1e-3)


def own(reward, transition, size):
    return Environment(T=3, S=(size,), A=(2,), mu0=torch.ones(size) / size, r_max=1, reward_fn=reward, transition_fn=transition)


def test_a_tensor_that_is_changed_behind_pytorchs_back_is_noticed():
    chances = np.zeros((60, 60, 2))
    tensor = torch.from_numpy(chances)

    def transition(environment, step, joint):
        chances[:] = np.stack([np.eye(60), np.roll(np.eye(60), 1 + 7 * step, axis=0)], axis=2)
        return tensor

    environment = own(lambda environment, step, joint: torch.arange(60.0)[:, None] / 60 - 60 * joint.sum(1, keepdim=True), transition, 60)
    result = mfg.solve(mfg.from_mfglib(environment), tolerance=1e-6)
    assert score_in_doubles(environment, result) == pytest.approx(result.exploitability, abs=1e-9)


def test_functions_that_need_single_precision_still_run():
    costs = torch.tensor([[2.0, 0.0], [0.0, 1.0]])
    environment = own(lambda environment, step, joint: -costs @ joint, lambda *_: torch.eye(2)[:, None].expand(2, 2, 2), 2)
    with pytest.warns(mfg.MFGWarning, match="single precision"):
        result = mfg.solve(mfg.from_mfglib(environment))
    assert result.stop == "converged" and exploitability_score(environment, result.to_mfglib()) < 1e-5
    assert result.verify(mfg.from_mfglib(environment))["verified"]


def test_an_environment_is_read_as_it_is_at_each_solve():
    environment = Environment.beach_bar()
    game = mfg.from_mfglib(environment)
    mfg.solve(game)
    environment.reward_fn.c2 = 3 * environment.reward_fn.c2
    environment.mu0 = torch.tensor([1, 0, 0, 0])
    policy = mfg.solve(game).to_mfglib()
    environment.mu0 = environment.mu0.float()
    assert exploitability_score(environment, policy) < 1e-5


def test_a_stored_result_converts_with_its_game():
    game = mfg.from_mfglib(Environment.equilibrium_price())
    result = mfg.solve(game)
    stored = mfg.load(result.save("out"))
    assert torch.equal(stored.to_mfglib(pickle.loads(pickle.dumps(game))), result.to_mfglib())
    for wrong in (None, mfg.from_mfglib(Environment.left_right())):
        with pytest.raises(mfg.ModelError, match="from_mfglib"):
            stored.to_mfglib(wrong)
