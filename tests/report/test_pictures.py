import json
import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from helpers import QUICK, run

import linksim
from linksim.report.site import plot_site, site_settings
from linksim.report.timeline import plot_block
from linksim.trace.reader import Log

HOSTILE = "<script>alert(1)<\\script>$\\frac$\x1b[31m"


def study(vary, values=QUICK, **more):
    return linksim.sweep(linksim.Scenario(values), vary, workers=1, **more)


def test_plot_draws_a_curve_and_a_band_for_each_other_value():
    done = study({"data.policy": ["wait", "bridge"], "backhaul.latency": [0, "5 ms"]})
    (axes,) = done.plot("min_rate").axes
    assert [line.get_label() for line in axes.lines] == ["wait", "bridge"]
    assert axes.lines[0].get_xydata().tolist() == [
        [x, point.metrics["min_rate"].mean] for x, point in zip((0, 5), done.points, strict=False)
    ]
    assert len(axes.collections) == 2


def test_a_key_that_follows_the_others_makes_no_curves():
    points = [
        {"irs.elements": n, "training.subphases": s, "training.estimator": name}
        for n in (2, 4)
        for name, s in (("mmse", n + 1), ("joint", n // 2))
    ]
    (axes,) = study(points).plot().axes
    assert [line.get_label() for line in axes.lines] == ["mmse", "joint"]


def test_ber_is_on_a_log_axis_with_a_mark_on_its_edge_where_no_error_was_seen():
    done = study({"bs.power": ["1 W", "1 kW"]}, QUICK | {"training.estimator": "perfect"})
    (axes,) = done.plot("ber", "ber.png").axes
    assert axes.get_yscale() == "log"
    mark = axes.lines[1]
    height = mark.get_transform().transform(mark.get_xydata())[0, 1]
    assert height < axes.transData.transform(axes.lines[0].get_xydata()[0])[1]
    assert height == pytest.approx(axes.bbox.y0, abs=0.02 * axes.bbox.height)
    assert Path("ber.png").read_bytes().startswith(b"\x89PNG")


def test_the_timeline_has_lanes_and_arrows():
    run(QUICK | {"backhaul.latency": "2 ms", "backhaul.ack_latency": "1 ms"}, out="run")
    (axes,) = plot_block(Log("run"), 0, 0, None, None).axes
    lanes = [label.get_text() for label in axes.get_yticklabels()]
    assert lanes == ["user0", "user1", "bs", "backhaul", "irs", "medium"]
    assert [line.get_xydata().tolist() for line in axes.lines] == [
        [[0.5, 2], [2.5, 4]], [[2.5, 4], [3.5, 2]],
    ]  # fmt: skip


def test_a_window_shows_every_block_that_it_crosses(cli):
    run(QUICK | {"backhaul.latency": "2 ms", "blocks": 6}, out="run")
    (axes,) = plot_block(Log("run"), 0, 0, 0, 120_000_000).axes
    assert [line.get_xdata()[0] for line in axes.lines[::2]] == [0.5, 50.5, 100.5]
    assert "From drop 3, block 2 on" in cli("log", "show", "run", "--event", "bs.design").err
    assert cli("log", "show", "run", "--drop", 2).err == ""


def test_the_timeline_command_overwrites_nothing(cli):
    run(QUICK, out="run")
    assert cli("log", "timeline", "run", "--out", "block.svg").code == 0
    assert "<svg" in Path("block.svg").read_text()
    assert cli("log", "timeline", "run", "--out", "block.svg").code == 2
    assert "no detailed events" in cli("log", "timeline", "run", "--drop", 99).err


class Tags(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.found = []
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.found.append((tag, dict(attributes)))


@pytest.mark.parametrize("kind", ["run", "sweep"])
def test_the_page_stands_alone_and_user_text_stays_text(kind, cli):
    def optimiser(direct, cascaded, initial):
        return initial

    optimiser.__name__ = f"</script>{HOSTILE}"
    if kind == "run":
        run(QUICK | {"beamforming.method": optimiser}, out="out")
    else:
        study({"beamforming.method": ["com", optimiser], "irs.elements": [2, 4]}, out="out")
    page = Path(cli("report", "out").out.strip()).read_text()
    tags = Tags(page).found
    assert sum(tag == "script" for tag, _ in tags) == (2 if kind == "run" else 0)
    sources = [found.get("src") or found.get("href") for _, found in tags]
    assert {source[:14] for source in sources if source} == {"data:image/png"}
    assert "&lt;script&gt;alert(1)" in page
    if kind == "run":
        data = json.loads(re.search(r'id="timeline-data">(.*?)</script>', page)[1])
        assert len(data["drops"]) == 4
        assert "\x1b" not in cli("log", "show", "out").out


def test_the_site_shows_the_users_of_its_drop_and_their_ways(cli):
    values = QUICK | {"channel.carrier": 1e9, "users.speed": 30, "blocks": 2}
    run(values, out="run", drop=3)
    rows = np.genfromtxt("run/blocks.csv", delimiter=",", names=True)
    start, later = np.column_stack([rows["x"], rows["y"]]).reshape(2, 2, 2)
    axes = plot_site(site_settings(linksim.load("run").scenario), 3).axes[0]
    lines = {line.get_label(): line.get_xydata() for line in axes.lines}
    np.testing.assert_allclose(lines["user"], start)
    np.testing.assert_allclose(lines["way in the drop"][1::3], 2 * later - start)
    assert "The site" in Path(cli("report", "run").out.strip()).read_text()
    assert Path(cli("site", "room", "--out", "room.svg").out.strip()).stat().st_size > 5000
    assert cli("site", "--drop", 100).code == 2


@pytest.mark.parametrize(("blocks", "listed"), [(2, False), (1000, True)])
def test_the_site_lists_a_way_only_where_it_can_be_seen(blocks, listed):
    room = linksim.Scenario.load("room").set({"blocks": blocks})
    figure = plot_site(site_settings(room.to_dict()), 0)
    assert ("way in the drop" in [text.get_text() for text in figure.legends[0].texts]) == listed
    assert "RIS, 2 m up" in [text.get_text() for text in figure.axes[0].texts]
