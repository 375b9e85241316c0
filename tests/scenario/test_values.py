"""Values as people type them."""

import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from linksim import InputError, Scenario
from linksim.scenario import keys
from linksim.scenario.text.command_line import parse_axis, parse_setting

MU, MICRO, MINUS = "\u03bc", "\u00b5", "\u2212"


@pytest.mark.parametrize(
    ("key", "spellings"),
    [
        ("backhaul.latency", [5e-5, "50us", "50 us", f"50 {MU}s", f"50{MICRO}s", "0.05\u00a0ms"]),
        ("users.noise", [1e-11, "-80 dBm", f"{MINUS}80dBm", "-80 DBM", "-110 dBW", "10 pW"]),
        ("bs.power", [1e-3, "0 dBm", "1 mW", "1mw", f"1e{MINUS}3"]),
        ("irs.elements", [16, 16.0, "16.0", "1.6e1", " 16 "]),
        ("training.pattern", ["on-off", "On-Off", "ON_OFF"]),
        ("data.modulation", ["16qam", "16-QAM"]),
        ("backhaul.rate", [115200, "115.2 kbit/s", "115.2kbps"]),
        ("backhaul.loss", [0.1, "10 %"]),
        ("channel.direct.blocked", [True, "TRUE"]),
    ],
)
def test_spellings_give_one_value(key, spellings):
    assert {keys.read_value(key, spelling) for spelling in spellings} == {spellings[0]}


@pytest.mark.parametrize(
    ("key", "value", "mend"),
    [
        ("bs.power", "1 MW", "ambiguous"),
        ("backhaul.rate", "1 mbit/s", "ambiguous"),
        ("users.noise", -80, '"-80 dBm"'),
        ("backhaul.latency", "1,5 ms", "with a point"),
        ("backhaul.latency", "2 W", "not a unit of time"),
        ("backhaul.latency", "-1 ms", "negative"),
        ("backhaul.latency", float("nan"), "finite"),
        ("training.noise", "-80 dBm", "not a unit of energy"),
        ("irs.elements", 16.5, "whole number"),
        ("irs.elements", True, "number"),
        ("irs.elements", 1e9, "limit"),
        ("data.policy", "brige", "did you mean bridge"),
        ("backhaul.latncy", 0, "did you mean backhaul.latency"),
        ("users.positions", [50, 10], "list of points"),
    ],
)
def test_errors_name_the_key_and_the_mend(key, value, mend):
    with pytest.raises(InputError) as caught:
        Scenario({key: value})
    assert key in str(caught.value)
    assert mend in str(caught.value)


@pytest.mark.parametrize(
    ("values", "mend"),
    [
        ({"training.subphases": 16}, "'joint' or irs.group_size"),
        ({"training.pilot_symbols": 3}, "at least 4"),
        ({"frame.coherence_time": "3 ms"}, "training takes 3.4 ms"),
        ({"frame.symbol_time": "1 ns"}, "50,000,000 symbols"),
        ({"irs.elements": 1024, "frame.coherence_time": 1}, "use 'gradient'"),
        ({"beamforming.method": "align"}, "one user"),
        ({"users.count": 3, "users.positions": [[1, 2]]}, "disagrees"),
        ({"irs.rows": 3}, "does not divide"),
        ({"irs.rows": 4, "irs.group_size": 3}, "opposite edges"),
        ({"irs.elements": 60000, "bs.antennas": 1000}, "past the limit"),
        ({"backhaul.jitter": 1e-3, "backhaul.delays": lambda rng: 0}, "keep one"),
        (
            {"training.estimator": "joint", "training.subphases": 4, "training.pattern": "on-off"},
            "never turns on",
        ),
    ],
)
def test_keys_that_cannot_go_together(values, mend):
    with pytest.raises(InputError, match=mend):
        Scenario(values)


def test_unset_keys_keep_following_the_others():
    scenario = Scenario().set({"irs.elements": 32}).set({"users.positions": [[1, 2], [3, 4]]})
    assert (scenario.training.subphases, scenario.training.pilot_symbols) == (33, 2)
    assert scenario.set({"irs.elements": None}).training.subphases == 17


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("irs.elements=8:48:8", [8, 16, 24, 32, 40, 48]),
        ("irs.elements=0,2:4", [0, 2, 3, 4]),
        ("backhaul.latency=0,1ms,5ms", [0, 1e-3, 5e-3]),
        ("backhaul.latency=0:0.3ms:100us", [0, 1e-4, 2e-4, 3e-4]),
        ("bs.power=10dBm:30dBm:10dB", [0.01, 0.1, 1]),
        ("irs.position=[0,1],[2,3]", [(0, 1), (2, 3)]),
    ],
)
def test_lists_and_ranges(text, expected):
    name, values = parse_axis(text)
    assert [keys.read_value(name, value) for value in values] == expected


@pytest.mark.parametrize(
    ("text", "mend"),
    [
        ("seed=0:1e9:1", "at most 10,000"),
        ("irs.elements=8:48:0", "START:STOP:STEP"),
        ("irs.elements=8:4:48", "START:STOP:STEP"),
        ("backhaul.latency=1,5 ms", "ambiguous"),
        ("irs.elements", "KEY=VALUE"),
    ],
)
def test_bad_ranges(text, mend):
    with pytest.raises(InputError, match=mend):
        parse_axis(text)


names = st.sampled_from(sorted(keys.KEYS))
pieces = st.sampled_from(
    [*"0159.,:-e[]\"'{}= ", "ms", "dBm", "dB", "W", "nan", "1e400", "9" * 30, MINUS, MU, "\0"]
)
texts = st.one_of(st.text(max_size=12), st.lists(pieces, max_size=8).map("".join))
values = st.recursive(
    st.one_of(st.none(), st.booleans(), st.integers(), st.integers(0, 40), st.floats(), texts),
    lambda inner: st.one_of(st.lists(inner, max_size=3), st.dictionaries(texts, inner, max_size=2)),
    max_leaves=5,
)


@settings(max_examples=300)
@given(names, texts, st.sampled_from([parse_setting, parse_axis]))
def test_arguments_give_a_value_or_our_own_error(name, text, parse):
    with contextlib.suppress(InputError):
        parsed_name, value = parse(f"{name}={text}")
        assert parsed_name == name
        keys.read_value(name, value)


@settings(max_examples=400)
@given(st.dictionaries(names, values, max_size=3))
def test_scenarios_give_a_value_or_our_own_error(given_values):
    try:
        scenario = Scenario(given_values)
    except InputError:
        return
    assert Scenario(scenario.to_dict()).to_dict() == scenario.to_dict()
