"""Several cells with the other features, and in the tools."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import LINKS, audited, events, notes, run

import linksim
from linksim.scenario.rules.memory import drop_bytes
from linksim.trace.check import check_log
from linksim.trace.reader import Log

SMALL = {"bs.antennas": 3, "irs.elements": 4, "users.count": 2, "drops": 2, "blocks": 2}
SMALL |= {"frame.coherence_time": "8 ms", "beamforming.method": "gradient"}
THREE = {"cells.offsets": [[150, 0], [0, -160, 3]]}
APART = {"cells.pilots": "orthogonal", "cells.patterns": "orthogonal"}
WIDE = {"frame.subbands": 3, "frame.bandwidth": "5 MHz"}
WIDE |= {f"channel.{link}.delay_spread": "100 ns" for link in LINKS}
PACKETS = {"link": {"adaptation": "outer-loop", "retries": 2}, "frame.bandwidth": "200 kHz"}
PACKETS |= {"traffic": {"model": "poisson", "interval": "2 ms", "deadline": "5 ms"}}
ACTIVE = {"irs.kind": "active", "irs.amplifier_power": "1 uW"}
SITE = {
    "irs.positions": [[0, 100], [30, 90]], "users.speed": 2, "channel.carrier": "3 GHz",
    "channel.direct.clear_time": "3 ms", "channel.direct.blocked_time": "3 ms",
    "channel.direct.rician_factor": 1,
    "channel.irs_user.rician_factor": 2, "channel.wavefront": "spherical",
}  # fmt: skip
BLIND = {"training.estimator": "joint", "training.knows_sight_direction": False}
FEATURES = {
    "ao": {"beamforming.method": "ao", "backhaul.jitter": "1 ms", "data.policy": "bridge"},
    "joint": {"training.estimator": "joint", "training.subphases": 3, "irs.switch_time": "70 us"},
    "faults": {"irs.phase_noise": "20 deg", "irs.group_size": 2, "irs.phase_bits": 2},
    "states": {"irs.states": [[1, 0], [0.7, 2], [0.8, 4]], "beamforming.objective": "sum-rate"},
    "on-off": {"training.pattern": "on-off", "beamforming.precoder": "rzf"},
    "active": ACTIVE | PACKETS | {"energy.bs": 1, "scheduling.policy": "round-robin"},
    "active, wide": ACTIVE | WIDE | {"channel.doppler": 9},
    "star": {"irs.kind": "star", "channel.doppler": 9},
    "networks": WIDE | {"irs.kind": "beyond-diagonal", "irs.connected": 2},
    "site": SITE,
    "wide site": SITE | WIDE | BLIND,
    "fair": {"scheduling.policy": "proportional-fair", "users.count": 4},
    "ls": {"training.estimator": "ls"},
    "ldpc": PACKETS | {"link.code": "ldpc", "backhaul.jitter": "1 ms"},
    "beam-sweep": {"protocol.name": "beam-sweep", "protocol.beams": 4},
    "two-timescale": {"protocol.name": "two-timescale", "channel.direct.blocked": True},
    "no surface": WIDE | {"irs.elements": 0, "channel.doppler": 9},
}  # fmt: skip
each_feature = pytest.mark.parametrize("feature", FEATURES.values(), ids=FEATURES)


@each_feature
def test_behind_a_great_isolation_cell_0_is_the_run_with_one(feature):
    """A neighbour's random events would part the segments, which draws the data's noise anew."""
    steady = feature | {"backhaul.jitter": 0, "channel.direct.clear_time": None}
    steady |= {"channel.direct.blocked_time": None}
    alone = run(SMALL | steady).to_frame("users")
    among = run(SMALL | steady | THREE | {"cells.isolation": "400 dB"}).to_frame("users")
    for name in alone:
        np.testing.assert_allclose(
            among.query("cell == 0")[name], alone[name], 1e-5, 1e-9, err_msg=name
        )


@each_feature
def test_cells_pass_the_audit(feature):
    assert audited(SMALL | feature | THREE).metrics["sum_rate"].mean > 0
    longer = {"frame.coherence_time": "20 ms", "drops": 1}
    assert audited(SMALL | feature | THREE | APART | longer, "apart").metrics["sum_rate"].mean > 0


def test_orthogonal_training_takes_its_time():
    share = run(SMALL | THREE | APART).metrics["training_share"].mean
    assert share == pytest.approx((3 * 4 + 1) * 3 * 2 * 50e-6 / 8e-3)


def test_a_protocol_chooses_its_patterns_by_its_cell():
    class TakesTurns(linksim.Protocol):
        def patterns(self, block):
            return super().patterns(block) if block == self.cell else None

        def serve(self, bs):
            if bs.patterns is not None:
                yield from bs.estimate((yield from bs.listen()))

    values = SMALL | {"training.estimator": "ls", "training.noise": 1e-40, "blocks": 3}
    result = audited(values | THREE | {"protocol.name": TakesTurns})
    assert result.metrics["nmse_cascaded"].mean < 1e-12
    assert not any("patterns" in note for note in result.notes)


def test_a_protocol_may_keep_a_cell_of_its_own():
    class Older(linksim.Protocol):
        cell = "own"

        def serve(self, bs):
            yield from super().serve(bs)
            bs.note("seen", cell=self.cell)

    audited(SMALL | {"protocol.name": Older})
    assert {e["cell"] for e in linksim.read_log("run") if e["event"] == "seen"} == {"own"}


@pytest.mark.parametrize("feature", [{}, WIDE, ACTIVE], ids=["flat", "wide", "active"])
def test_own_metrics_see_the_neighbours(feature):
    def truth(block):
        powers = abs(block.channels.conj() @ block.precoder) ** 2
        wanted = np.einsum("...kk->...k", powers)
        rates = np.log2(1 + wanted / (powers.sum(-1) - wanted + block.noise)).reshape(-1, 2).mean(0)
        np.testing.assert_allclose(block.rates, block.data_share * rates)
        return {"number": block.cell}

    assert run(SMALL | THREE | feature | {"metrics.own": truth}).metrics["number"].mean == 1


def test_the_audit_sees_a_segment_that_spans_a_neighbour_s_change():
    logged = events(SMALL | THREE | {"backhaul.jitter": "1 ms"}, "data.segment")
    log = Path("run/events.jsonl")
    lines = [json.loads(line) for line in log.read_text().splitlines()]
    pair = next(e for e in logged if sum(o["start_ns"] == e["start_ns"] for o in logged[:6]) > 1)
    lines[lines.index(pair)]["length_ns"] -= 50_000
    log.write_text("".join(json.dumps(line) + "\n" for line in lines))
    with pytest.raises(linksim.LinksimError, match="spans a change in another cell"):
        check_log(Log("run"))


def test_the_tools_show_cells(cli):
    result = run(SMALL | THREE | PACKETS | {"warmup_blocks": 1}, out="run")
    shown = cli("log", "show", "run", "--cell", 2, "--event", "block.end", "--json").out
    assert [json.loads(line)["cell"] for line in shown.splitlines()] == [2] * 4
    assert "last cell is 2" in cli("log", "show", "run", "--cell", 3).err
    assert Path("run/blocks.csv").read_text().splitlines()[0].endswith(",cell")
    for command in ("log timeline run --cell 1", "log export run", "log stats run", "report run"):
        assert cli(*command.split()).code == 0
    assert '"cell2 backhaul"' in Path("run/trace.json").read_text()
    assert cli("site", "run/summary.json", "--out", "site.png").code == 0
    assert linksim.load("run").to_frame("users").equals(result.to_frame("users"))
    assert len(result.plot("throughput").axes[0].lines[0].get_xdata()) == 1 + 2 * 3 * 2


def test_the_baseline_tries_orthogonal_pilots():
    near = linksim.Scenario(SMALL | {"cells.offsets": [[60, 0]], "drops": 16, "blocks": 1})
    assert linksim.compare(near, workers=1).points[1].tuned["cells.pilots"] == "orthogonal"
    assert linksim.without_irs(near, workers=1).cells.pilots == "orthogonal"


def test_the_baseline_keeps_the_cells():
    bare = linksim.without_irs(linksim.Scenario(SMALL | THREE | APART | {"blocks": 1}), workers=1)
    assert (len(bare.cells.offsets), bare.irs.elements, bare.training.subphases) == (2, 0, 1)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"cells.offsets": [[0, 0], [200, 0]]}, "two cells in one place"),
        ({"cells.offsets": [[n, 1] for n in range(37)]}, "38 cells, past the limit of 37"),
        ({"protocol.name": "tracking", "channel.doppler": 5}, "leave out it or cells.offsets"),
        ({"beamforming.robust": True}, "leave out it or cells.offsets"),
        ({"channel.source": lambda rng, drop: None}, "no links between cells"),
        (APART | {"training.subphases": 5}, "give at least 13"),
        ({"bs.antennas": 1024, "irs.elements": 8192, "frame.coherence_time": 9}, "cells² × "),
    ],
)
def test_what_cells_cannot_do_is_refused(values, message):
    with pytest.raises(linksim.InputError, match=message):
        linksim.Scenario(SMALL | THREE | values)


def test_cells_count_in_the_memory_and_their_keys_need_them():
    large = SMALL | {"irs.elements": 4096, "bs.antennas": 64, "frame.coherence_time": 1}
    assert drop_bytes(linksim.Scenario(large | THREE)) > 2.5 * drop_bytes(linksim.Scenario(large))
    assert "no effect: cells.isolation" in notes({"cells.isolation": "3 dB"})
