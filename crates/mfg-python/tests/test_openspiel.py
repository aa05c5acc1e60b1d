"""OpenSpiel's mean field games, scored by OpenSpiel."""

import pytest
from helpers import peer

import mfg

pyspiel = peer("pyspiel")
factory = peer("open_spiel.python.mfg.games.factory")
crowd_modelling = peer("open_spiel.python.mfg.games.crowd_modelling")
peer("open_spiel.python.mfg.games.normal_form_game")
NashConv = peer("open_spiel.python.mfg.algorithms.nash_conv").NashConv
BestResponse = peer("open_spiel.python.mfg.algorithms.best_response_value").BestResponse
PolicyValue = peer("open_spiel.python.mfg.algorithms.policy_value").PolicyValue
DistributionPolicy = peer("open_spiel.python.mfg.algorithms.distribution").DistributionPolicy

EVERY_GAME = sorted(kind.short_name for kind in pyspiel.registered_games() if kind.dynamics == pyspiel.GameType.Dynamics.MEAN_FIELD)
SLOW = {"python_mfg_periodic_aversion", "python_mfg_predator_prey", "python_mfg_crowd_avoidance", "mfg_crowd_modelling_2d"}
ONE_CORNER = {"initial_distribution": "[0|0]", "initial_distribution_value": "[1.0]"}
FORGETFUL = ["mfg_crowd_modelling", "python_mfg_crowd_modelling", "mfg_crowd_modelling_2d", "mean_field_lin_quad"]


def assert_nash_conv_agrees(game, result):
    assert NashConv(game, result.to_openspiel()).nash_conv() == pytest.approx(game.num_players() * result.exploitability, abs=1e-9)


@pytest.mark.parametrize("name", [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in EVERY_GAME])
def test_each_game_is_solved(name):
    game = pyspiel.load_game(name)
    result = mfg.solve(mfg.from_openspiel(game, as_scored=True), tolerance=1e-5)
    assert_nash_conv_agrees(game, result)


@pytest.mark.filterwarnings("ignore:This is a poor:mfg.MFGWarning")
@pytest.mark.parametrize(
    ("name", "setting"),
    [
        ("mfg_crowd_modelling_2d", {"size": 4, "horizon": 4, "only_distribution_reward": True, **ONE_CORNER}),
        ("python_mfg_predator_prey", {"horizon": 3}),
        ("python_mfg_crowd_avoidance", {"horizon": 3}),
        ("python_mfg_dynamic_routing", {"max_num_time_step": 25, "time_step_length": 0.2}),
        ("mean_field_nfg", {"reward_function": "biased_indirect_rps"}),
    ],
)
def test_a_game_whose_strings_say_all_is_scored_alike_far_from_its_equilibrium(name, setting):
    game = pyspiel.load_game(name, setting)
    result = mfg.solve(mfg.from_openspiel(game), "omd", 3, rate=0.3)
    assert result.exploitability > 1e-3
    assert_nash_conv_agrees(game, result)
    assert result.verify()["verified"]


class Remembering:
    """A state whose observation string, by which OpenSpiel's value functions remember it, also has the last action."""

    def __init__(self, state, last_action=None):
        self.state = state
        self.last_action = last_action

    def __getattr__(self, name):
        return getattr(self.state, name)

    def observation_string(self, player):
        return f"{self.state.observation_string(player)} after {self.last_action}"

    def child(self, action):
        return Remembering(self.state.child(action), self.last_action if self.state.is_chance_node() else action)

    def clone(self):
        return Remembering(self.state.clone(), self.last_action)


class Forgetting:
    def __init__(self, policy):
        self.policy = policy

    def action_probabilities(self, state):
        return self.policy.action_probabilities(state.state)


@pytest.mark.parametrize("name", FORGETFUL)
def test_where_nash_conv_disagrees_it_has_forgotten_the_last_action(name):
    game = pyspiel.load_game(name, {"size": 5, "horizon": 4})
    with pytest.warns(mfg.MFGWarning, match="last action"):
        result = mfg.solve(mfg.from_openspiel(game), tolerance=1e-6)
    policy = result.to_openspiel()
    assert NashConv(game, policy).nash_conv() > 1e-3

    crowd = DistributionPolicy(game, policy)
    root = Remembering(game.new_initial_state())
    value = PolicyValue(game, crowd, Forgetting(policy), root_state=root).eval_state(root)
    best = BestResponse(game, crowd, root_state=root).eval_state(root)
    assert (value, best - value) == pytest.approx((result.value, result.exploitability), abs=1e-9)


@pytest.mark.filterwarnings("ignore:This is a poor:mfg.MFGWarning")
def test_moves_that_read_the_crowd_are_not_taken_for_fixed():
    game = pyspiel.load_game("mean_field_lin_quad", {"mean_revert": 0.9, "horizon": 3, "size": 6})
    converted = mfg.from_openspiel(game, as_scored=True)
    result = mfg.solve(converted, "omd", 3, rate=0.5)
    assert not converted._tree.takes_shortcuts
    assert_nash_conv_agrees(game, result)
    assert mfg.load(result.save("out"), mfg.from_openspiel(game, as_scored=True)).verify()["verified"]


def test_a_game_that_remembers_an_earlier_crowd_is_refused():
    class State(crowd_modelling.MFGCrowdModellingState):
        earlier = 0.0

        def update_distribution(self, distribution):
            self.earlier = self._distribution[0]
            super().update_distribution(distribution)

        def _rewards(self):
            return super()._rewards() - self.earlier * (self._player_id == 0)

    class Game(crowd_modelling.MFGCrowdModellingGame):
        def new_initial_state(self):
            return State(self)

    with pytest.raises(mfg.ModelError, match="remember"):
        mfg.solve(mfg.from_openspiel(Game({"size": 4, "horizon": 4}), as_scored=True))


def test_a_game_of_few_players_is_refused():
    with pytest.raises(mfg.ModelError, match="mean field game"):
        mfg.from_openspiel(pyspiel.load_game("kuhn_poker"))


def test_a_stored_result_opens_with_a_game_that_has_met_fewer_states():
    game = pyspiel.load_game("python_mfg_dynamic_routing", {"max_num_time_step": 25, "time_step_length": 0.2})
    result = mfg.solve(mfg.from_openspiel(game), tolerance=0.05)
    fresh = mfg.from_openspiel(game)
    assert result.flow.shape[1] > len(fresh._shape.initial)
    assert_nash_conv_agrees(game, mfg.load(result.save("out"), fresh))
    with pytest.raises(mfg.ModelError, match="not of this game"):
        mfg.load("out", mfg.from_openspiel(pyspiel.load_game("mean_field_nfg")))


@pytest.mark.filterwarnings("ignore:This is a poor:mfg.MFGWarning")
def test_a_result_outlasts_a_later_solve_that_meets_more_states():
    game = pyspiel.load_game("python_mfg_dynamic_routing", {"max_num_time_step": 50, "time_step_length": 0.1})
    converted = mfg.from_openspiel(game)
    first = mfg.solve(converted, "omd", 0)
    mfg.solve(converted, "fixed-point", 3)
    assert mfg.solve(converted, iterations=20).flow.shape[1] > first.flow.shape[1]
    assert_nash_conv_agrees(game, first)
    assert first.verify(converted)["verified"]
