import itertools
import math
from pathlib import Path

import numpy as np
import pytest
from helpers import QUICK, assert_mean, audited, events, means, run, sinrs, small_system, snr

import linksim
from linksim.beamforming.precoder import optimal_precoder

ALIGNED = small_system() | {
    "irs.elements": 64,
    "bs.antennas": 1,
    "bs.power": 1,
    "users.noise": 1,
    "channel.direct.blocked": True,
    "channel.irs_user.rician_factor": 1e12,
    "training.estimator": "perfect",
    "frame.coherence_time": "100 us",
    "drops": 300,
}
TABLE = [[1, 0], [0.7, "170 deg"], ["-3 dB", -1.5]]


def snrs(values):
    return 2 ** run(values, samples=True).samples["min_rate"] - 1


def test_loss_takes_its_decibels_and_the_bs_knows():
    values = ALIGNED | {"irs.loss": "3 dB", "drops": 1}
    assert snr(values) == pytest.approx(64**2 * 10**-0.3, rel=1e-5)
    assert events(values, "bs.design")[0]["min_sinr"] == pytest.approx(snr(values))


@pytest.mark.parametrize("estimator", ["ls", "mmse", "joint"])
def test_loss_acts_in_training_as_a_weaker_link_does(estimator):
    values = QUICK | small_system(1e-7) | {"training.estimator": estimator}
    assert means(values | {"irs.loss": 10}) == pytest.approx(
        means(values | {"channel.bs_irs.gain": 1e-8})
    )


@pytest.mark.parametrize("group_size", [1, 4])
def test_phase_noise_leaves_its_share_of_the_aligned_power(group_size):
    """Elements of a group err apart, or the second term would be four times as large."""
    broadside = {"users.positions": [[0, 50]], "irs.group_size": group_size}
    kept = math.exp(-(2.0**2))
    assert_mean(snrs(ALIGNED | broadside | {"irs.phase_noise": 2}), 64**2 * kept + 64 * (1 - kept))


def test_stuck_elements_add_only_their_own_power():
    assert_mean(snrs(ALIGNED | {"irs.stuck_share": 0.25}), 48**2 + 16)


def test_errors_are_new_at_each_switch_and_stuck_elements_never_move():
    faults = {"irs.phase_noise": "10 deg", "irs.stuck_share": 0.25, "irs.elements": 16, "blocks": 2}
    simulation, states = linksim.Simulation(linksim.Scenario(QUICK | faults)), []
    for time in (0.01, 0.06):
        simulation.run(until=time)
        states.append(simulation.irs.reflection)
    assert (states[0] == states[1]).sum() == 4
    assert np.abs(states) == pytest.approx(1)


@pytest.mark.parametrize("fault", ["irs.phase_noise", "irs.stuck_share"])
def test_faults_act_in_training_unknown_to_the_bs(fault):
    clean = QUICK | {"training.estimator": "ls", "training.noise": 0, "irs.group_size": 2}
    assert (
        means(clean)["nmse_cascaded"] < 1e-20 < 0.01 < means(clean | {fault: 0.5})["nmse_cascaded"]
    )
    with pytest.warns(linksim.LinksimWarning, match="does not know"):
        linksim.predict_nmse(linksim.Scenario(clean | {fault: 0.5}))


def test_an_element_can_be_pushed_off():
    class Half(linksim.Protocol):
        def codebook(self, block):
            return [[1, 0, 0, 1j]]

        def serve(self, bs):
            yield from bs.push([0, 1, 0, -1] if bs.block else 0)

    simulation = linksim.Simulation(linksim.Scenario(QUICK | {"protocol.name": Half, "blocks": 2}))
    for time, expected in ((0.04, [1, 0, 0, 1j]), (0.09, [0, 1, 0, -1])):
        simulation.run(until=time)
        assert simulation.irs.reflection == pytest.approx(expected)


@pytest.mark.parametrize("protocol", ["paper", "two-timescale", "beam-sweep", "tracking"])
def test_the_surface_takes_only_its_states(protocol):
    values = {"irs.states": TABLE, "protocol.name": protocol, "channel.doppler": 2, "blocks": 2}
    values = QUICK | values | {"beamforming.method": "gradient", "drops": 1}
    table = np.array([1, 0.7 * np.exp(1j * np.radians(170)), 10**-0.15 * np.exp(-1.5j)])
    simulation = linksim.Simulation(linksim.Scenario(values))
    while event := simulation.step():
        assert np.abs(simulation.irs.reflection[:, None] - table).min(1).max() < 1e-12
        if event["event"] == "backhaul.send" and protocol != "beam-sweep":
            assert event["bits"] == 32 + 4 * 2
    audited(values)


@pytest.mark.parametrize("elements", [3, 7, 15, 16, 31, 64])
def test_two_states_can_be_told_apart_in_training(elements):
    values = {"irs.states": TABLE[:2], "irs.elements": elements, "training.estimator": "ls"}
    assert means(QUICK | values | {"training.noise": 0, "drops": 1})["nmse_cascaded"] < 1e-18


def test_the_search_comes_near_the_best_of_all_states():
    values = {"irs.states": TABLE, "beamforming.method": "gradient", "channel.direct.blocked": True}
    scenario = linksim.Scenario(QUICK | values | {"training.estimator": "perfect", "drops": 20})
    table, ratios = [a * np.exp(1j * phase) for a, phase in scenario.irs.states], []
    for drop in range(20):
        simulation = linksim.Simulation(scenario, drop)
        simulation.run(until=0.01)

        def least(reflection, channels=simulation.medium.channels):
            whole = channels.combined(np.array(reflection)) * (5 / 1e-11) ** 0.5
            return sinrs(whole, optimal_precoder(whole)[0], 1).min()

        best = max(map(least, itertools.product(table, repeat=4)))
        ratios.append(least(simulation.irs.reflection) / best)
    assert 0.9 < np.mean(ratios) <= 1 + 1e-9


def from_file(text, encoding="utf-8"):
    Path("states.csv").write_text(text, encoding=encoding)
    return linksim.Scenario({"irs.states": "states.csv"}).irs.states


@pytest.mark.parametrize(
    "text",
    [
        "amplitude,phase (deg)\n1,0\n0.5,90\n",
        "1,0\n0.5,90",
        "0,1,0\n1,0.5,450",
        "State,Bias (V),Phase [°],|S11| [dB]\r\noff,0,0,0\r\non,3.3,90,\u22126.0206\r\n",
        "sep=;\nBetrag (linear);Phase (rad);\n1;0;\n0,5;1,570796;\n;;\n",
        "# measured at 3.5 GHz\n# mag_db phase_deg\n0 0\n-6.0206 90\n",
        "amplitude\tphase\ndB\tdeg\n0\t0\n-6.0206\t90\n",
        '"Loss (dB)","Phase (deg)","Freq (GHz)"\n"0","0","3.5"\n"6,0206","90","3.5"\n',
        "0 dB, 0\n-6.0206 dB, 90 deg\n",
        ",re,im\n0,1,0\n1,0,0.5\n",
        "magdB,phaseDeg\n0,0\n-6.0206,-270\n",
    ],
)
def test_tables_as_people_save_them(text):
    assert np.ravel(from_file(text)) == pytest.approx([1, 0, 0.5, np.pi / 2], abs=1e-5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("amplitude,phase\n1,0\n0.7,3.0\n", "degrees or in radians"),
        ("amplitude,phase (deg)\n1,0\n3,170\n", "neither clearly linear nor in dB"),
        ("amplitude (dB),phase (deg)\n0.5,0\n0.9,170\n", "cannot gain"),
        ("loss (dB),phase (deg)\n-0.5,0\n-0.9,170\n", "not negative"),
        ("amplitude (%),phase (deg)\n90,0\n70,170\n", "neither clearly"),
        ("amplitude,phase (rad)\n1,0\n0.7,170\n", "look like degrees"),
        ("reflection power,phase (deg)\n1,0\n0.5,170\n", "or its square"),
        ("freq,amplitude,phase (deg)\n1,1,0\n2,0.7,170\n", "several frequencies"),
        ("mag,amp,phase (deg)\n1,1,0\n1,0.7,170\n", "two columns"),
        ("0.9,0\n-3 dB,170\n", "mixes units"),
        ("3.3,1,0\n5,0.7,170\n", "not clear"),
        ("amplitude,phase (deg)\n1,0\n0,7,170\n", "line 3 has 3 cells"),
        ("amplitude,phase (deg)\n1,0\nnan,170\n", "line 3"),
        ("amplitude,phase (deg)\n1,0\n1,360\n", "two different"),
        ("amplitude,phase (deg)\n" + "1,0\n" * 300, "limit of 256"),
        ("amplitude,phase (deg)\n1,0\n#DIV/0!,90\n0.7,170\n", "line 3"),
        ("amplitude,phase (deg)\nn/a,n/a\n1,0\n0.7,170\n", "line 2"),
        ("", "no states"),
    ],
)
def test_an_ambiguous_table_is_refused(text, cause):
    with pytest.raises(linksim.InputError, match=cause):
        from_file(text)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"irs.states": [[1, 0], [0.7, 170]]}, "radians"),
        ({"irs.states": [[1, 0], [1.2, 3]]}, "passive"),
        ({"irs.states": [1, 0]}, "pairs"),
        ({"irs.states": TABLE, "irs.phase_bits": 1}, "irs.phase_bits"),
        ({"irs.loss": "-3 dB"}, "negative"),
        ({"irs.phase_noise": 10}, "rad"),
    ],
)
def test_mistaken_keys(values, cause):
    with pytest.raises(linksim.InputError, match=cause):
        linksim.Scenario(values)


def test_a_result_holds_its_table_and_needs_the_file_no_longer():
    states = from_file("amplitude,phase (deg)\n1,0\n0.7,170\n", "utf-16")
    run(QUICK | {"irs.states": "states.csv"}, out="run")
    Path("states.csv").unlink()
    assert linksim.Scenario.load("run/summary.json").irs.states == states
    assert linksim.load("run").scenario["irs"]["states"] == [list(state) for state in states]
