"""The environment and the agent protocol, against plain runs."""

import gc
import pickle
import subprocess
import sys
import warnings
from functools import partial

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from helpers import audited, means, run

import linksim
from linksim.study import trained_drops
from linksim.timeline.drop import Drop

SMALL = {"bs.antennas": 3, "irs.elements": 4, "users.count": 2, "drops": 2, "blocks": 3}
SMALL |= {"frame.coherence_time": "5 ms", "beamforming.method": "gradient", "seed": 5}
PACKETS = {"link.adaptation": "outer-loop", "frame.bandwidth": "200 kHz"}
PACKETS |= {"traffic": {"model": "poisson", "interval": "1 ms"}}
FEATURES = {
    "plain": {},
    "late": {"backhaul.jitter": "3 ms", "data.policy": "bridge", "bs.iteration_time": "0.3 ms"},
    "moving": {"users.speed": 3, "channel.carrier": "3 GHz", "data.policy": "eager"},
    "packets": PACKETS | {"scheduling.policy": "proportional-fair", "users.weights": [1, 2]},
    "wide": {"frame.subbands": 3, "frame.bandwidth": "5 MHz", "training.estimator": "joint"},
    "hardware": {"irs.phase_bits": 2, "irs.min_amplitude": 0.3, "irs.group_size": 2},
    "states": {"irs.states": [[1, 0], [0.7, 2], [0.8, 4]]},
    "robust": {"beamforming.robust": True, "irs.positions": [[0, 100], [30, 90]]},
    "active": {"irs.kind": "active", "irs.amplifier_power": "1 uW"},
    "star": {"irs.kind": "star"},
    "free star": {"irs.kind": "star", "irs.coupled": False},
    "networks": {"irs.kind": "beyond-diagonal", "irs.connected": 2},
    "cells": {"cells.offsets": [[150, 0]], "cells.patterns": "orthogonal"},
}


def environment(values):
    return linksim.Environment(linksim.Scenario(SMALL | values))


def agent_of(env):
    size = env.action_space.shape[0]
    return lambda observation: np.tanh(np.resize(observation, size) / 9)


def episode(env, agent, **options):
    (observation, _), steps, over = env.reset(**options), [], False
    while not over:
        assert env.observation_space.contains(observation)
        observation, reward, over, _, info = env.step(agent(observation))
        steps.append((reward, info))
    return steps


@pytest.mark.parametrize("feature", FEATURES.values(), ids=FEATURES)
def test_rewards_are_a_run_s_rates(feature):
    env = environment(feature | {"seed": 0})
    result = audited(SMALL | feature | {"protocol.name": "agent", "protocol.agent": agent_of(env)})
    rows = result.to_frame("users")
    rows = rows.query("cell == 0") if "cell" in rows else rows
    rewards, infos = zip(
        *episode(env, agent_of(env), seed=5), *episode(env, agent_of(env)), strict=True
    )
    rates = rows["rate"].to_numpy().reshape(6, 2)
    assert rates.any()
    np.testing.assert_array_equal([info["rates"] for info in infos], rates)
    expected = (
        rows["goodput"].to_numpy().reshape(6, 2) @ [1, 2] if "goodput" in rows else rates.min(1)
    )
    np.testing.assert_allclose(rewards, expected)


@pytest.mark.parametrize("feature", [{"blocks": 1}, FEATURES["active"], FEATURES["packets"]])
def test_gymnasium_s_checker_passes(feature):
    env = gymnasium.make("linksim.gym:Linksim-v0", scenario=linksim.Scenario(SMALL | feature))
    with warnings.catch_warnings(action="error"):
        check_env(env.unwrapped)


@pytest.mark.parametrize("mode", ["sync", pytest.param("async", marks=pytest.mark.slow)])
def test_vector_environments_give_each_seed_s_rewards(mode):
    options = {"vector_kwargs": {"context": "spawn"}} if mode == "async" else {}
    several = gymnasium.make_vec(
        "linksim.gym:Linksim-v0", 2, mode, scenario=linksim.Scenario(SMALL), **options
    )
    several.reset(seed=7)
    rewards = several.step(np.zeros((2, 4), np.float32))[1]
    several.close()
    alone = [episode(environment({}), lambda _: np.zeros(4), seed=seed)[0][0] for seed in (7, 8)]
    np.testing.assert_allclose(rewards, alone)


def test_the_agent_sees_the_pilots_and_gives_phases_over_pi():
    data, env = linksim.dataset(linksim.Scenario(SMALL), workers=1), environment({})
    seen = env.reset()[0] @ [1, 1j]
    np.testing.assert_allclose(seen * (1e-18 / 1e-4) ** 0.5, data["observations"][0, 0], 1e-6)
    info = env.step(np.angle(data["reflection"][0, 0]) / np.pi)[4]
    np.testing.assert_allclose(info["rates"], data["rates"][0, 0], 1e-4)


def test_the_agent_is_charged_one_iteration_and_draws_from_its_own_stream():
    values = SMALL | {"protocol.agent": lambda seen, rng: rng.uniform(-1, 1, 4)}
    found = means(values | {"bs.iteration_time": "0.5 ms"})
    assert (found["iterations"], found["computing_share"]) == (1, pytest.approx(0.1))
    assert means(values) == means(values)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (np.zeros(5), r"shape \(5,\); it must be \(A\) = \(4\)"),
        ([0, 0, np.nan, 0], "NaN"),
        (np.ones(4) * 1j, "is complex"),
        ((np.zeros(4), None), "give an array"),
    ],
)
def test_a_wrong_action_is_named(action, message):
    env = environment({})
    env.reset()
    with pytest.raises(linksim.InputError, match=message):
        env.step(action)
    assert env.step(np.zeros(4))[1] == episode(environment({}), lambda _: np.zeros(4))[0][0]
    with pytest.raises(linksim.DropError, match=message):
        run(SMALL | {"protocol.agent": lambda seen: action, "seed": 0})


class Beams(linksim.Protocol):
    """It asks every other block, and hears one pilot in each."""

    observation_space = gymnasium.spaces.Dict(block=gymnasium.spaces.Discrete(9))
    action_space = gymnasium.spaces.Discrete(4)

    def patterns(self, block):
        return None

    def serve(self, bs):
        if bs.block % 2 == 0:
            yield from bs.push(self.steering(4)[(yield from bs.ask({"block": bs.block}))])
        bs.transmit(bs.precode((yield from bs.pilot())))

    def reward(self, rates):
        return rates.sum()


def test_a_protocol_of_one_s_own_has_its_spaces_and_its_reward():
    values = {"protocol.name": Beams, "blocks": 4, "drops": 1}
    rates = run(SMALL | values | {"protocol.agent": lambda seen: seen["block"]}).to_frame("users")[
        "rate"
    ]
    env = environment(values)
    rewards, infos = zip(*episode(env, lambda seen: seen["block"]), strict=True)
    np.testing.assert_allclose(rewards, rates.to_numpy().reshape(2, 4).sum(1) / 2)
    assert [info["blocks"] for info in infos] == [2, 2]
    with pytest.raises(linksim.InputError, match="call reset"):
        env.step(0)
    env.reset()
    with pytest.raises(linksim.InputError, match=r"not in Discrete\(4\)"):
        env.step(4)
    with pytest.raises(linksim.DropError, match="only cell 0"):
        environment(values | FEATURES["cells"]).reset()
        run(SMALL | values | FEATURES["cells"] | {"protocol.agent": lambda seen: 0})


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"training.estimator": "perfect"}, "sends none"),
        ({"irs.elements": 0}, "no phases to choose"),
        ({"protocol.name": "beam-sweep"}, "asks no agent"),
        ({"protocol.name": linksim.Protocol}, "observation_space is None"),
        ({"bs.processing_time": "9 ms"}, "ended before the protocol called bs.ask"),
    ],
)
def test_what_no_agent_can_serve_is_refused(values, message):
    with pytest.raises(linksim.InputError, match=message):
        environment(values).reset()


def test_a_model_that_holds_its_environment_can_be_pickled():
    env = environment({})
    first = env.reset()[0]
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(env)).reset()[0], first)


@pytest.mark.parametrize(("number", "noted"), [(-1, False), (3, True)])
def test_radians_for_an_action_get_a_note(number, noted):
    result = run(SMALL | {"protocol.agent": lambda seen: np.full(4, number)})
    assert any("divide radians" in note for note in result.notes) == noted


def test_a_run_needs_its_agent():
    with pytest.raises(linksim.InputError, match="nobody to ask"):
        run(SMALL | {"protocol.name": "agent"})


@pytest.mark.parametrize("learn", [linksim.dataset, lambda s: linksim.Environment(s).reset()])
def test_a_test_on_the_drops_of_the_training_warns(learn):
    learn(linksim.Scenario(SMALL))
    schemes = {"learned": {"protocol.agent": lambda seen: np.zeros(4)}, "none": {"irs.elements": 0}}
    compare = partial(linksim.compare, schemes=schemes, workers=1)
    with pytest.warns(linksim.LinksimWarning, match="handed out for learning"):
        compare(linksim.Scenario(SMALL))
    assert trained_drops.NOTE not in compare(linksim.Scenario(SMALL | {"seed": 6})).notes


@pytest.mark.parametrize("feature", ["packets", "cells"])
def test_episodes_leave_no_drop_behind(feature):
    env = environment(FEATURES[feature])
    for _ in range(3):
        episode(env, agent_of(env))
        env.reset()
    env.close()
    gc.collect()
    assert not any(isinstance(thing, Drop) for thing in gc.get_objects())


@pytest.mark.slow
def test_without_gymnasium_the_error_says_how_to_get_it():
    code = "import sys; sys.modules['gymnasium'] = None; from linksim import *; Environment()"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert "pip install gymnasium" in done.stderr
