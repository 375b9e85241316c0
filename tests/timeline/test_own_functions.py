import json
from pathlib import Path
from types import ModuleType, SimpleNamespace

import numpy as np
import pytest
from helpers import QUICK, means, run

import linksim
from linksim import DropError, InputError
from linksim.study.storing.fingerprint import fingerprint


def least_squares(observations, patterns, noise):
    solved = np.linalg.pinv(np.column_stack([np.ones(len(patterns)), patterns])) @ observations
    return solved[:, 0], solved[:, 1:].swapaxes(1, 2)


def test_an_own_estimator_matches_the_built_in_one():
    ours, theirs = (means(QUICK | {"training.estimator": e}) for e in ("ls", least_squares))
    assert theirs == pytest.approx(ours)


def test_an_own_optimiser_gets_the_start_and_is_charged_for_its_iterations():
    def keep(direct, cascaded, initial):
        direct[:] = 0
        return initial, 5

    theirs = means(QUICK | {"beamforming.method": keep, "bs.iteration_time": "1 ms"})
    ours = means(QUICK | {"bs.iteration_time": "5 ms"})
    assert theirs == pytest.approx(ours | {"iterations": 5})


def test_an_own_delay_model_sets_the_delay():
    measured = means(QUICK | {"backhaul.delays": lambda rng, bits: bits * 1e-5})
    assert measured["control_delay"] == pytest.approx(96e-5)


def test_functions_with_one_name_stay_apart():
    methods = [lambda d, c: np.ones(4), lambda d, c: -np.ones(4)]
    study = linksim.sweep(linksim.Scenario(QUICK), {"seed": [1, 2], "beamforming.method": methods})
    labels = [point.values["beamforming.method"] for point in study.points]
    assert labels == ["python:<lambda>", "python:<lambda> (2)"] * 2


def test_own_functions_run_on_several_workers():
    spread = 2.0
    scenario = linksim.Scenario(QUICK | {"backhaul.delays": lambda rng: 1e-3 * rng.random()})
    scenario = scenario.set({"training.estimator": lambda r, v, n: (r[:, 0], r[:, 1:].mT)})
    vary = {"beamforming.method": ["com", lambda d, c, rng: np.exp(1j * spread * rng.random(4))]}
    one, two = (linksim.sweep(scenario, vary, workers=n) for n in (1, 2))
    assert one.points == two.points


@pytest.mark.parametrize(
    ("key", "answer", "message"),
    [
        ("beamforming.method", np.ones(3), r"shape \(3,\); it must be \(4,\)"),
        ("beamforming.method", np.zeros(4), "unit modulus"),
        ("beamforming.method", np.full(4, np.nan), "NaN"),
        ("beamforming.method", None, "returned None"),
        ("beamforming.method", (np.ones(4), 0), "0 iterations"),
        ("training.estimator", np.ones(4), "return the pair"),
        ("training.estimator", (np.ones((2, 8)), np.ones((2, 4, 8))), "a cascaded channel"),
        ("backhaul.delays", -1, "a delay in seconds"),
        ("backhaul.delays", "1 ms", "a delay in seconds"),
    ],
)
def test_a_bad_answer_names_the_function(key, answer, message):
    def my_idea(*arguments):
        return answer

    with pytest.raises(linksim.LinksimError, match=f"{key}: your function my_idea .*{message}"):
        run(QUICK | {key: my_idea})


def test_a_failure_keeps_the_traceback_and_says_how_to_replay():
    def my_idea(direct, cascaded):
        return 1 / 0

    with pytest.raises(DropError, match=r"ZeroDivisionError(.|\n)*: my_idea,.*drop=0") as caught:
        run(QUICK | {"beamforming.method": my_idea})
    assert "return 1 / 0" in caught.value.__notes__[0]


def test_changed_code_does_not_resume_the_old_results():
    def turned(angle):
        return lambda direct, cascaded: np.full(4, np.exp(1j * angle))

    first = run(QUICK | {"beamforming.method": turned(1)}, out="run")
    assert run(QUICK | {"beamforming.method": turned(1)}, out="run") == first
    with pytest.raises(InputError, match=r"beamforming\.method"):
        run(QUICK | {"beamforming.method": turned(2)}, out="run")


@pytest.mark.parametrize("changed", ["2", "no number, so the function raises"])
def test_a_change_outside_the_code_does_not_resume_either(changed):
    def from_file(direct, cascaded):
        return np.full(4, np.exp(1j * json.loads(Path("angle").read_text())))

    Path("angle").write_text("1")
    run(QUICK | {"beamforming.method": from_file}, out="run")
    Path("angle").write_text(changed)
    with pytest.raises(InputError, match="other numbers in drop 0"):
        run(QUICK | {"beamforming.method": from_file}, out="run")


@pytest.mark.parametrize(
    "source",
    [
        "limit = {}\ndef idea(): return [limit for _ in range(3)]",
        "config = SimpleNamespace(limit={})\ndef idea(): return config.limit",
        "mylib.solve = lambda: {}\ndef idea(): return mylib.solve()",
        "class Idea:\n def step(self): return {}\n def __call__(self): self.step()\nidea = Idea()",
    ],
)
def test_fingerprints_follow_what_a_function_uses(source):
    def version(number):
        script = {
            "__name__": "script",
            "SimpleNamespace": SimpleNamespace,
            "mylib": ModuleType("mylib"),
        }
        exec(source.format(number), script)
        return fingerprint(script["idea"])

    assert version(1) == version(1) != version(2)
