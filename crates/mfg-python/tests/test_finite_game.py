"""Games that are given as Python functions."""

import gc
import pickle
import traceback
import weakref

import numpy as np
import pytest
from helpers import command, ring, ring_moves, ring_reward, score
from scipy import sparse

import mfg

RING_FILE = {
    "kind": "finite",
    "horizon": 4,
    "states": {"x": {"from": 0, "to": 5}},
    "actions": {"a": [-1, 0, 1]},
    "noise": {"goes": {"values": [0, 1], "chances": [0.1, 0.9]}},
    "initial": "1",
    "next": {"x": "mod(x + goes * a, 6)"},
    "reward": "-abs(x - 2) - 4 * mu(here)^2 - 0.1 * abs(a)",
}


@pytest.mark.parametrize("seed", range(12))
def test_a_random_game_is_solved_and_scored_rightly(seed):
    random = np.random.default_rng(seed)
    states, actions, horizon = random.integers((2, 2, 0), (6, 4, 6))
    weights = random.normal(size=(states, actions, states, actions)) * (seed % 2) + random.normal(size=(states, 1, states, 1))
    pulls = random.normal(size=(states, actions, states, states))
    initial = random.dirichlet(np.ones(states))

    def reward(step, joint):
        return np.tensordot(weights, joint) + np.sin(step + np.arange(actions))

    def transition(step, joint):
        odds = np.exp(pulls @ joint.sum(axis=1))
        return odds / odds.sum(axis=2, keepdims=True)

    result = mfg.solve(mfg.FiniteGame(initial, horizon, actions, reward, transition))
    np.testing.assert_allclose(score(result.policy, initial, reward, transition), (result.value, result.exploitability), atol=1e-12)
    assert result.exploitability < 1e-7


@pytest.mark.filterwarnings("ignore::mfg.MFGWarning")
@pytest.mark.parametrize("method", ["fixed-point", "fp", "omd", "homotopy", "q-learning-fp", "policy-gradient-fp", "deep-omd"])
def test_each_method_gives_what_it_gives_on_the_same_game_as_a_file(method):
    iterations = None if method == "homotopy" else 3
    is_sampled = method not in ("fixed-point", "fp", "omd", "homotopy")
    from_code, from_file = (mfg.solve(model, method, iterations) for model in (ring(), RING_FILE))
    np.testing.assert_allclose(from_code.flow, from_file.flow, atol=0.1 if is_sampled else 1e-6)


def test_the_social_optimum_is_that_of_the_file():
    game = ring(horizon=2)
    optimum = mfg.solve(game, objective="social", tolerance=1e-7)
    assert optimum.value == pytest.approx(mfg.solve({**RING_FILE, "horizon": 2}, objective="social").value, rel=1e-6)
    assert mfg.compare([optimum, mfg.solve(game)])["distances"][0]["population"] > 0.01
    assert mfg.load(optimum.save("optimum"), game).verify()["verified"]


@pytest.mark.filterwarnings("ignore::mfg.MFGWarning")
@pytest.mark.parametrize("horizon", [4, "infinite"])
def test_a_discount_is_that_of_the_file(horizon):
    models = ring(horizon=horizon, discount=0.8), {**RING_FILE, "horizon": horizon, "discount": 0.8}
    from_code, from_file = (mfg.solve(model, "omd", 5, rate=0.1) for model in models)
    assert (from_code.value, from_code.exploitability) == pytest.approx((from_file.value, from_file.exploitability), rel=1e-6)


def test_a_few_players_fare_as_in_the_file():
    from_code, from_file = (mfg.solve(model, "omd").simulate(2, trials=50) for model in (ring(), RING_FILE))
    assert from_code["deviation_gain_is_exact"] and from_code["deviation_gain"] == pytest.approx(from_file["deviation_gain"], rel=1e-6)


@pytest.mark.filterwarnings("ignore::mfg.MFGWarning")
def test_each_function_is_called_once_for_a_step_and_a_crowd():
    calls = []

    def reward(step, joint):
        calls.append((step, joint.shape, round(joint.sum(), 12)))
        found = ring_reward(step, joint)
        joint[:] = np.nan
        return found

    counts = []
    for iterations in (10, 20):
        calls.clear()
        mfg.solve(ring(reward=reward), "omd", iterations, rate=0.1)
        counts.append(len(calls))
    assert set(calls) == {(step, (6, 3), 1.0) for step in range(5)}
    assert counts[1] - counts[0] == 10 * 5


def test_linear_rules_take_a_handful_of_calls():
    payoffs = np.array([[0, -1, 2], [4, 0, -2], [-3, 6, 0]])
    calls = []

    def reward(step, joint):
        calls.append(step)
        return joint @ payoffs.T

    result = mfg.solve(mfg.FiniteGame([1], 0, 3, reward, np.ones((1, 3, 1))), tolerance=1e-9)
    assert np.ptp(payoffs @ result.policy[0, 0]) < 1e-7 and len(calls) < 12


MOVES = ring_moves(6)


@pytest.mark.parametrize(
    "moves",
    [
        MOVES,
        MOVES.tolist(),
        np.asfortranarray(MOVES),
        MOVES.astype(np.float32),
        sparse.csr_matrix(MOVES.reshape(18, 6)),
        sparse.csc_array(MOVES.reshape(18, 6)),
        sparse.coo_array(MOVES),
        [sparse.csr_array(MOVES[:, action]) for action in range(3)],
    ],
    ids=lambda moves: type(moves).__name__,
)
def test_every_form_of_transitions_gives_one_game(moves):
    expected = mfg.solve(ring()).value
    for transition in (moves, lambda step, joint: moves):
        assert mfg.solve(ring(transition=transition)).value == pytest.approx(expected, rel=1e-6)


def test_a_sparse_game_may_be_too_large_for_dense_moves():
    size = 50_000
    pairs = np.arange(2 * size)
    moves = sparse.csr_array((np.ones(2 * size), (pairs, (pairs // 2 + pairs % 2) % size)))
    rewards = np.tile([0.0, 1.0], (size, 1))
    assert mfg.solve(mfg.FiniteGame(np.full(size, 1 / size), 2, 2, lambda n, joint: rewards, moves)).value == pytest.approx(3)


def test_an_array_that_is_filled_anew_is_read_anew():
    shared = np.empty((6, 3, 6))

    def transition(step, joint):
        shared[:] = np.roll(MOVES, step, axis=2)
        return shared

    result = mfg.solve(ring(transition=transition))
    expected = score(result.policy, np.full(6, 1 / 6), ring_reward, lambda step, joint: transition(step, joint).copy())
    np.testing.assert_allclose(expected, (result.value, result.exploitability), atol=1e-12)


def test_what_an_illegal_action_gives_is_not_read():
    legal = np.tile([False, True, True], (6, 1))
    spoilt = np.where(legal[:, :, None], MOVES, np.nan)
    result = mfg.solve(ring(reward=lambda n, joint: np.where(legal, ring_reward(n, joint), -np.inf), transition=spoilt, legal=legal))
    assert not result.policy[:, :, 0].any() and result.exploitability < 1e-7


def spoil(array, place, value):
    copy = np.array(array)
    copy[place] = value
    return copy


@pytest.mark.parametrize(
    ("function", "answer", "words"),
    [
        ("reward", np.zeros((3, 6)), r"\(3, 6\).*\(6, 3\)"),
        ("reward", np.zeros(6), r"\(6,\)"),
        ("reward", None, "None"),
        ("reward", np.zeros((6, 3), complex), "complex"),
        ("reward", spoil(np.zeros((6, 3)), (4, 1), np.nan), "state `4`, action `1`.*NaN"),
        ("transition", MOVES.transpose(0, 2, 1), r"\(6, 6, 3\)"),
        ("transition", spoil(MOVES, (4, 1, 4), 0.999999), "state `4`, action `1`.*sum to 0.999999"),
        ("transition", spoil(MOVES, (4, 1, 0), np.nan), "NaN"),
        ("transition", spoil(MOVES, (4, 1, slice(3, 5)), (-0.5, 1.5)), "-0.5"),
        ("transition", sparse.eye(6), r"\(18, 6\)"),
        ("transition", [sparse.eye(6)] * 2, "3 sparse matrices"),
        ("transition", sparse.csr_array((18, 6)), "sum to 0"),
    ],
)
def test_a_bad_answer_names_the_function_and_the_step(function, answer, words):
    sound = {"reward": ring_reward, "transition": lambda step, joint: MOVES}[function]
    game = ring(**{function: lambda step, joint: answer if step == 2 else sound(step, joint)})
    with pytest.raises(mfg.ModelError, match=words) as refusal:
        mfg.solve(game)
    assert refusal.match(f"step 2.*`{function}`")


@pytest.mark.parametrize(
    ("argument", "value"),
    [("initial", [0.5, 0.4]), ("initial", np.eye(2) / 2), ("horizon", -1), ("horizon", "long"), ("actions", 0), ("actions", ["a", "a"])]
    + [("states", ["one"]), ("legal", [[1, 1]]), ("legal", [[0, 0], [1, 1]]), ("discount", 2), ("reward", np.zeros(2))],
)
def test_a_bad_argument_is_refused_at_once(argument, value):
    sound = {"initial": [0.5, 0.5], "horizon": 1, "actions": 2, "reward": np.zeros((2, 2)), "transition": np.full((2, 2, 2), 0.5)}
    with pytest.raises(mfg.ModelError, match=argument):
        mfg.FiniteGame(**{**sound, argument: value})


@pytest.mark.parametrize("exception", [ZeroDivisionError("mine"), KeyboardInterrupt(), SystemExit(3)])
@pytest.mark.parametrize("after", [0, 7, 30])
def test_an_exception_comes_back_unchanged(exception, after):
    calls = []

    def failing_reward(step, joint):
        calls.append(step)
        if len(calls) > after:
            raise exception
        return ring_reward(step, joint)

    with pytest.raises(type(exception)) as raised:
        mfg.solve(ring(reward=failing_reward))
    assert raised.value is exception and len(calls) == after + 1
    assert "failing_reward" in [frame.name for frame in traceback.extract_tb(exception.__traceback__)]


def test_a_function_runs_in_the_callers_context_and_may_solve():
    def reward(step, joint):
        assert np.geterr()["divide"] == "raise"
        return np.full((6, 3), mfg.solve("pigou", threads=1).value)

    with np.errstate(divide="raise"):
        assert mfg.solve(ring(horizon=0, reward=reward), threads=1).value == pytest.approx(mfg.solve("pigou").value)


def test_a_stored_result_opens_anywhere_and_verifies_only_with_its_game():
    game = ring(states=["a", "b", "c", "d", "e", "f"])
    result = mfg.solve(game)
    folder = result.save("out")
    refusal = command("verify", folder)
    assert refusal.returncode == 2 and "pass it in" in refusal.stderr
    unpickled = pickle.loads(pickle.dumps(result))
    for stored in (mfg.load(folder), unpickled):
        np.testing.assert_array_equal(stored.policy, result.policy)
        assert stored.coords["state"] == list("abcdef")
        with pytest.raises(mfg.ModelError, match="pass it in"):
            stored.verify()
        assert stored.verify(game)["verified"]
        with pytest.raises(mfg.VerificationError):
            stored.verify(ring(reward=lambda n, joint: 1.01 * ring_reward(n, joint)))


def test_verify_asks_the_functions_again():
    scale = [1.0]
    result = mfg.solve(ring(reward=lambda n, joint: scale[0] * ring_reward(n, joint)))
    assert result.verify()["verified"]
    scale[0] = 2.0
    with pytest.raises(mfg.VerificationError, match="value"):
        result.verify()


def test_a_game_that_holds_itself_is_freed():
    class Own(mfg.FiniteGame):
        def __init__(self):
            super().__init__(np.full(6, 1 / 6), 2, 3, self.reward, MOVES)

        def reward(self, step, joint):
            return ring_reward(step, joint)

    game = Own()
    mfg.solve(game)
    watched = weakref.ref(game)
    del game
    gc.collect()
    assert watched() is None


def test_a_fixed_array_is_copied():
    chances = np.zeros((2, 1, 2))
    games = []
    for chance in (0.1, 0.9):
        chances[:, 0] = 1 - chance, chance
        games.append(mfg.FiniteGame([1, 0], 1, 1, [[0], [1]], chances))
    assert [mfg.solve(game).value for game in games] == [0.1, 0.9]


def test_a_game_whose_function_has_changed_is_a_new_game():
    prize = [1.0]

    def game():
        return mfg.FiniteGame([1], 0, 2, lambda n, joint: [[prize[0], 0]] - 2 * joint, None)

    used = game()
    earlier = mfg.solve(used)
    earlier.simulate(10)
    prize[0] = -1.0
    assert mfg.solve(used).simulate(10) == mfg.solve(game()).simulate(10)
    with pytest.raises(mfg.ModelError, match="different models"):
        mfg.compare([earlier, mfg.solve(game())])


@pytest.mark.parametrize(("transition", "words"), [([np.eye(2), np.eye(2)], "stack"), (np.ones((2, 2, 2)), "sum to 2"), (None, "None")])
def test_doubtful_fixed_moves_are_refused_at_once(transition, words):
    with pytest.raises(mfg.ModelError, match=words):
        mfg.FiniteGame([1, 0], 1, 2, np.zeros((2, 2)), transition)
