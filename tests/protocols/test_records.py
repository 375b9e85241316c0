"""bs.record and bs.note, through every table, plot, export and log tool."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.stats
from helpers import QUICK, audited, folder_bytes, run

import linksim
from linksim import InputError, Protocol, Scenario
from linksim.report.tables import run_table, sweep_table


class Recording(Protocol):
    def serve(self, bs):
        draw = bs.rng.random()
        bs.record("offset", self.options.get("offset", 0) - draw)
        if draw > 0.8:
            bs.record("rare", 1)
            bs.record("rare", 2)
        bs.note("Mine.draw", draw=draw, gains=np.array([1j, np.nan]), method_name="<b>x</b>")
        bs.note("block_end")
        yield from super().serve(bs)


VALUES = QUICK | {"protocol.name": Recording, "drops": 40, "log.detail_blocks": 40}


def noted_draws():
    return np.array([e["draw"] for e in linksim.read_log("run") if e["event"] == "Mine.draw"])


def test_a_record_has_students_interval_over_drops():
    result = audited(VALUES | {"blocks": 2})
    drops = -noted_draws().reshape(40, 2).mean(1)
    interval = scipy.stats.t.interval(0.95, 39, drops.mean(), scipy.stats.sem(drops))
    metric = result.metrics["offset"]
    assert (metric.mean, metric.low, metric.high) == pytest.approx((drops.mean(), *interval))
    assert result.metrics["rare"].mean == pytest.approx(1.5)
    assert linksim.load("run") == result
    assert "offset" in run_table(result).text()


def test_blocks_and_samples_hold_a_record_only_where_it_was_made():
    samples = run(VALUES, out="run", samples=True).samples
    rare = noted_draws() > 0.8
    assert not rare[0] and rare.any()
    np.testing.assert_array_equal(samples["rare"], np.where(rare, 1.5, np.nan))
    with Path("run/blocks.csv").open() as file:
        cells = [row["rare"] for row in csv.DictReader(file)]
    assert cells[::2] == ["1.5" if seen else "" for seen in rare]


def test_records_do_not_depend_on_the_batches():
    run(VALUES, out="whole")
    for drops in (1, 7, 40):
        run(VALUES | {"drops": drops}, out="pieces")
    assert folder_bytes("whole") == folder_bytes("pieces")


@pytest.mark.slow
def test_a_sweep_shows_a_record_that_only_some_points_have(cli):
    vary = {"protocol.name": ["paper", Recording], "protocol.options.offset": [-5, 5]}
    study = linksim.sweep(
        Scenario(VALUES), vary, out="out", workers=1, precision="10%", metric="offset"
    )
    assert [point.stopped for point in study.points] == 2 * ["drops"] + 2 * ["precision"]
    means = [point.metrics["offset"].mean for point in study.points]
    assert means[:2] == [None, None]
    assert means[3] - means[2] == pytest.approx(10)
    assert f"{means[3]:.4g}" in sweep_table(study).text()
    assert "offset,offset_low,offset_high" in Path("out/points.csv").read_text()
    assert list(study.plot("offset").axes[0].lines[1].get_ydata()) == means[2:]
    with pytest.raises(InputError, match="did you mean offset"):
        study.plot("ofset")
    assert cli("export", "results", "out").code == cli("report", "out").code == 0
    stored = scipy.io.loadmat("out/results.mat", simplify_cells=True)
    assert stored["offset"]["mean"][3] == means[3]
    assert "<figcaption>offset" in Path("out/report.html").read_text()


def test_a_stop_on_a_name_that_is_never_recorded_says_so():
    scenario = Scenario(VALUES | {"drops": 2})
    study = linksim.sweep(scenario, {"seed": [1]}, precision=0.1, metric="ofset")
    assert "never recorded" in study.notes[-1]


def test_notes_reach_every_log_tool_as_text(cli):
    audited(VALUES | {"drops": 1})
    for choice in (["--event", "mine"], ["--event", "*.draw"], ["--entity", "protocol"]):
        note = json.loads(cli("log", "show", "run", "--json", *choice).out.splitlines()[0])
        assert (note["event"], note["gains"]) == ("Mine.draw", [[0, 1], [None, 0]])
    for command in ("log show", "log stats", "log timeline", "log export", "report"):
        assert cli(*command.split(), "run").code == 0
    assert "Mine.draw" in Path("run/trace.json").read_text()
    page = Path("run/report.html").read_text()
    assert "Mine.draw" in page
    assert "<b>x" not in page
