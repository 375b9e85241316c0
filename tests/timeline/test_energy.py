import json
import math
from pathlib import Path

import pytest
from helpers import QUICK, audited, means, notes, run

import linksim
from linksim.papers.other_papers import OTHER_PAPERS

COSTS = {
    "energy.amplifier_efficiency": 0.4,
    "energy.bs": 2,
    "energy.antenna": 0.5,
    "energy.user": 0.1,
    "energy.controller": 4.8,
    "energy.element": 0.005,
    "energy.processor": 10,
    "energy.message_bit": "1 uJ",
}


def bills(values):
    audited(values)
    return [event for event in linksim.read_log("run") if event["event"] == "block.end"]


def test_each_part_follows_its_events():
    busy = {"bs.processing_time": "5 ms", "backhaul.loss": 0.5, "backhaul.latency": "1 ms"}
    ends = bills(QUICK | COSTS | busy | {"irs.positions": [[0, 100], [9, 90]], "drops": 8})
    assert any(end["retransmissions"] for end in ends)
    for end in ends:
        assert end["power_w"] == pytest.approx(
            {
                "data": 5 * end["data_ns"] / 50e6 / 0.4,
                "pilots": 2 * 9 * 100e-6 / 0.05 / 0.4,
                "amplifiers": 0,
                "bs": 2 + 8 * 0.5,
                "users": 0.2,
                "surface": 2 * 4.8 + 8 * 0.005,
                "processor": 1,
                "backhaul": (2 + end["retransmissions"]) * (32 + 4 * 16) * 1e-6 / 0.05,
            }
        )


def test_computing_beside_data_is_paid_for():
    class Busy(linksim.Protocol):
        def serve(self, bs):
            if not bs.block:
                bs.start(bs.compute("75 ms"))
            bs.transmit(bs.precode((yield from bs.listen())[:, -1]))

    ends = bills(QUICK | COSTS | {"protocol.name": Busy, "blocks": 3, "drops": 1})
    assert [end["power_w"]["processor"] for end in ends] == pytest.approx([10, 5, 0])


def test_no_surface_pays_for_none():
    power = bills(QUICK | COSTS | {"irs.elements": 0})[0]["power_w"]
    assert power["surface"] == power["backhaul"] == 0


@pytest.mark.parametrize(("adaptation", "bits"), [("ideal", "sum_rate"), ("margin", "sum_goodput")])
def test_efficiency_is_all_bits_over_all_energy(adaptation, bits):
    values = QUICK | COSTS | {"link.adaptation": adaptation, "frame.bandwidth": 1e6}
    found = means(values | {"backhaul.jitter": "10 ms"})
    assert found["energy_efficiency"] == pytest.approx(1e6 * found[bits] / found["power_spent"])
    assert "frame.bandwidth" not in notes(values)


def test_the_metrics_appear_only_with_a_key():
    assert "power_spent" not in means(QUICK)
    ideal = means(QUICK | {"energy.bs": 0, "training.estimator": "perfect"})
    assert ideal["power_spent"] == pytest.approx(5)


def test_a_released_protocols_own_power_spent_wins():
    class Own(linksim.Protocol):
        def serve(self, bs):
            bs.record("power_spent", 3)
            yield from super().serve(bs)

    assert means(QUICK | {"protocol.name": Own})["power_spent"] == 3


@pytest.mark.parametrize(("elements", "megabits_a_joule"), [(0, 83.81), (31, 138.88)])
def test_bjornsons_efficiencies(elements, megabits_a_joule):
    def amplitude(metres, gain_db, loss_db, exponent):
        return 10 ** ((gain_db - loss_db) / 20) * metres ** (-exponent / 2)

    hop, carrier = 28 + 20 * math.log10(3), 26 * math.log10(3)
    reflected = amplitude(80, 10, hop, 2.2) * amplitude(math.hypot(10, 10), 5, hop, 2.2)
    gain = (amplitude(math.hypot(70, 10), 5, 22.7 + carrier, 3.67) + elements * reflected) ** 2
    values = OTHER_PAPERS["bjornson"].keys("N=0", 40) | {
        "irs.elements": elements,
        "users.positions": [[70, 10]],
        "bs.power": (2**7 - 1) * 10**-12.4 / gain,
        "frame.bandwidth": "10 MHz",
        "energy": {"amplifier_efficiency": 0.5, "bs": 0.1, "user": 0.1, "element": 0.005},
        "drops": 1,
    }
    assert means(values)["energy_efficiency"] / 1e6 == pytest.approx(megabits_a_joule, abs=0.005)


def test_the_audit_finds_a_message_that_was_not_paid_for(cli):
    run(QUICK | COSTS, out="run")
    path = Path("run/events.jsonl")
    lines = [json.loads(line) for line in path.read_text().splitlines()]
    lines[-1]["power_w"]["backhaul"] = 0
    path.write_text("".join(json.dumps(line) + "\n" for line in lines))
    assert "for backhaul" in cli("log", "check", "run").err


def test_the_page_shows_where_the_energy_went(cli):
    run(QUICK | COSTS, out="run")
    assert cli("report", "run").code == 0
    assert "Where the energy went" in Path("run/report.html").read_text()
