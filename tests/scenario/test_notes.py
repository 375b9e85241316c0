import pytest

import linksim
from linksim.scenario.rules.rulebook import scenario_notes


def notes(scenario):
    return " ".join(scenario_notes(scenario))


def test_the_defaults_need_no_note():
    assert notes(linksim.Scenario()) == ""


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"irs.switch_time": "1 us"}, "previous pattern"),
        ({"channel.doppler": "2 kHz"}, "within a symbol"),
        ({"irs.phase_bits": 1, "bs.iteration_time": "1 ms"}, "does not count the search"),
        ({"channel.direct": {"gain": 1, "offset_db": 0}}, "no effect: channel.direct.offset_db"),
        ({"users": {"positions": [[1, 1]], "region": [[0, 1], [0, 1]]}}, "no effect: users.region"),
        ({"channel.direct.angular_spread": 0.1}, "no effect: channel.direct.angular_spread"),
    ],
)
def test_valid_but_surprising_scenarios_get_a_note(values, words):
    assert words in notes(linksim.Scenario(values))


def test_a_forgotten_path_loss_gets_a_note():
    result = linksim.run(
        linksim.Scenario({"channel.direct.gain": 1, "irs.elements": 0, "drops": 2})
    )
    assert "check the scale" in result.notes[0]


def test_notes_on_channel_files():
    path = linksim.export_channels(linksim.Scenario({"drops": 2}), "export")
    exported = linksim.Scenario.load(path)
    assert "only what the BS expects" in notes(exported)
    assert "stays the same through a drop" in notes(exported.set({"blocks": 2}))
    moved = exported.set({"channel.files.statistics": "file", "irs.position": [0, 50]})
    assert "no effect: irs.position" in notes(moved)
