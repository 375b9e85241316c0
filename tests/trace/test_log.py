import json
import subprocess
from pathlib import Path

import pytest
import structlog
from helpers import COMMAND, QUICK, run

import linksim
from linksim.trace.events import COMMON_FIELDS, EVENT_FIELDS

BUSY = QUICK | {
    "drops": 3,
    "blocks": 3,
    "backhaul.latency": "2 ms",
    "backhaul.jitter": "1 ms",
    "backhaul.timeout": "3 ms",
    "backhaul.loss": 0.3,
    "backhaul.ack_latency": "0.5 ms",
}
PAPER_EVENTS = {name for name in EVENT_FIELDS if not name.startswith(("link.", "packet."))} - {
    "medium.blockage",
    "medium.gain_cut",
    "bs.fallback",
    "bs.pilot",
    "bs.compute",
    "bs.wait",
    "bs.record",
    "bs.abandon",
}
LOG = Path("run/events.jsonl")


@pytest.fixture
def log():
    run(BUSY, out="run")
    return list(linksim.read_log("run"))


def rewrite(events):
    LOG.write_text("".join(json.dumps(event) + "\n" for event in events))


def first(events, name):
    return next(index for index, event in enumerate(events) if event["event"] == name)


def test_every_event_has_its_fields(log):
    assert log[0]["event"] == "run.start"
    assert {event["event"] for event in log[1:]} == PAPER_EVENTS
    assert {tuple(event)[:5] for event in log[1:]} == {COMMON_FIELDS}
    assert not structlog.is_configured()


def test_later_blocks_log_only_their_end():
    run(BUSY | {"log.detail_blocks": 4}, out="run")
    later = [e for e in linksim.read_log("run") if (e.get("drop", 0), e.get("block")) > (1, 0)]
    assert [event["event"] for event in later] == ["block.end"] * 5


def test_check_passes_a_true_log(log, cli):
    checked = cli("log", "check", "run", "--json")
    assert (checked.code, json.loads(checked.out)["events"]) == (0, len(log))


@pytest.mark.parametrize(
    ("name", "field", "change", "message"),
    [
        ("bs.correlate", "t_ns", lambda _: -1, "time runs backward"),
        ("backhaul.deliver", "t_ns", lambda t: 600_000, "backward|sooner"),
        ("backhaul.deliver", "attempt", lambda _: 9, "not sent"),
        ("user.pilot", "user", lambda _: 5, "no user 5"),
        ("data.segment", "start_ns", lambda t: t - 50_000, "against the wait policy"),
        ("block.end", "rates", lambda rates: [1.001 * r for r in rates], "its segments give"),
        ("block.end", "late", lambda late: not late, "late is"),
        ("block.end", "idle_ns", lambda t: t + 1, "does not add up"),
        ("block.end", "rates", lambda _: None, "wrong kind"),
    ],
)
def test_check_names_the_line_of_a_changed_field(log, cli, name, field, change, message):
    index = first(log, name)
    log[index][field] = change(log[index][field])
    rewrite(log)
    checked = cli("log", "check", "run")
    assert checked.code == 1
    assert f"line {index + 1}:" in checked.err
    assert any(words in checked.err for words in message.split("|"))


@pytest.mark.parametrize("name", sorted(PAPER_EVENTS))
@pytest.mark.parametrize("copies", [0, 2])
def test_check_sees_any_missing_or_repeated_event(cli, name, copies):
    # With jitter, a message that is not accounted for could still be on its way.
    run(BUSY | {"backhaul.jitter": 0, "backhaul.timeout": "2 ms"}, out="run")
    log = list(linksim.read_log("run"))
    index = first(log, name)
    rewrite(log[:index] + [log[index]] * copies + log[index + 1 :])
    assert cli("log", "check", "run").code == 1


def test_check_sees_missing_blocks(log, cli):
    rewrite(log[: first(log, "block.end") + 1])
    assert "ends after 1 of 9 blocks" in cli("log", "check", "run").err


def test_a_log_cut_off_mid_line_is_read_up_to_the_cut(log, cli):
    LOG.write_bytes(LOG.read_bytes()[:-20])
    with pytest.warns(linksim.LinksimWarning, match="cut off"):
        assert list(linksim.read_log("run")) == log[:-1]
    for command in ("show", "stats", "check", "export"):
        outcome = cli("log", command, "run")
        assert (outcome.code, outcome.err.count("cut off")) == (0, 1)


def test_show_filters(log, cli):
    filters = "--drop 1 --block 1 --entity user --event user.pilot --from 50.1ms --to 50.2ms"
    lines = cli("log", "show", "run", *filters.split(), "--json").out.splitlines()
    found = [(e["drop"], e["t_ns"], e["entity"]) for e in map(json.loads, lines)]
    assert found == [(1, t, f"user{k}") for t in (50_100_000, 50_200_000) for k in (0, 1)]
    assert "did you mean bs.design" in cli("log", "show", "run", "--event", "bs.desing").err


def test_show_aligns_its_columns(log, cli):
    header, *lines = cli("log", "show", "run", "--event", "backhaul").out.splitlines()
    assert {line.index("backhaul.") for line in lines} == {header.index("event")}
    assert "0.500000 ms" in lines[0]


def test_show_behaves_in_a_pipe():
    run(BUSY | {"drops": 20, "log.detail_blocks": 60}, out="run")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "log", "show", "run"], **pipes) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_stats_agree_with_the_summary(log, cli):
    stats, metrics = (
        json.loads(cli("log", "stats", "run", "--json").out),
        linksim.load("run").metrics,
    )
    for part, spent in stats["time_budget"].items():
        assert spent["share"] == pytest.approx(metrics[f"{part}_share"].mean)
    delays = sorted(e["control_delay_ns"] for e in log if e["event"] == "block.end")
    assert stats["control_delay_ns"]["median"] == delays[4]
    assert "control delay" in cli("log", "stats", "run").out


def test_perfetto_slices_are_in_microseconds_and_never_overlap(log, cli):
    trace = json.loads(Path(cli("log", "export", "run").out.strip()).read_text())["traceEvents"]
    ends = {}
    for entry in sorted((e for e in trace if e["ph"] == "X"), key=lambda e: e["ts"]):
        track = entry["pid"], entry["tid"]
        assert entry["ts"] >= ends.get(track, 0) - 1e-6
        ends[track] = entry["ts"] + entry["dur"]
    assert max(ends.values()) == 150_000
    assert [e["id"] for e in trace if e["ph"] == "b"] == [e["id"] for e in trace if e["ph"] == "e"]
