"""Figures for a journal, and results in a notebook."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from helpers import QUICK, run
from matplotlib.figure import Figure

import linksim
from linksim import InputError

GRID = {"backhaul.latency": [0, "10 ms", "20 ms"], "bs.power": ["30 dBm", "40 dBm"]}


def study(vary=GRID, values=QUICK, **more):
    return linksim.sweep(linksim.Scenario(values), vary, workers=1, **more)


@pytest.mark.filterwarnings("ignore:the baseline has another bs.power")
def test_a_figure_fits_a_column_names_its_axes_and_needs_no_colour():
    done, bare = study(), run(QUICK | {"irs.elements": 0})
    figure = done.plot("min_rate", "a.pdf", x="bs.power", baseline=bare)
    (axes,) = figure.axes
    assert figure.get_figwidth() == 3.5
    assert (axes.get_xlabel(), axes.get_ylabel()) == (
        "BS power (dBm)",
        "Net minimum rate (bit/s/Hz)",
    )
    *curves, level = axes.lines
    assert len({c.get_marker() for c in curves}) == len({c.get_linestyle() for c in curves}) == 3
    assert (level.get_label(), level.get_ydata()[0]) == ("no RIS", bare.metrics["min_rate"].mean)
    figure.savefig("b.pdf")
    for name in ("a.pdf", "b.pdf"):
        assert b"/Type3" not in Path(name).read_bytes()
        assert b"/FontFile2" in Path(name).read_bytes()


def test_a_cdf_is_that_of_the_counted_blocks():
    done = study({"irs.elements": [2, 4]}, QUICK | {"blocks": 3, "warmup_blocks": 1})
    blocks = done.to_frame("users").query("point == 1 and not warmup").groupby(["drop", "block"])
    for metric, values in {
        "min_rate": blocks["rate"].min(),
        "ber": blocks["bit_errors"].sum() / blocks["bits"].sum(),
    }.items():
        x, y = done.plot(metric, kind="cdf").axes[0].lines[1].get_data()
        np.testing.assert_allclose([x[1:], y[1:]], [np.sort(values), np.arange(1, 9) / 8])


def test_a_delays_cdf_ends_short_by_what_never_came():
    values = QUICK | {
        "backhaul.loss": 0.4,
        "backhaul.retries": 0,
        "blocks": 5,
        "data.policy": "bridge",
    }
    values |= {"link.adaptation": "margin", "traffic.model": "poisson", "traffic.interval": "9 ms"}
    result = run(values | {"traffic.packet_bits": 16})
    late = result.plot("control_delay").axes[0].lines[0].get_ydata()[-1]
    assert 0 < late == pytest.approx(1 - result.metrics["late_share"].mean)
    packets = result.plot("packet_delay_p99").axes[0]
    missed = result.metrics["deadline_miss_share"].mean
    assert packets.get_xlabel() == "Packet delay (ms)"
    # The curve also allows for the few packets that the drops' ends cut off.
    assert 1 - packets.lines[0].get_ydata()[-1] == pytest.approx(missed, abs=0.05)
    assert missed > 0.05


def test_a_map_has_each_points_mean_in_its_cell_and_hatches_those_below_the_baseline():
    done = study()
    rates = np.reshape([point.metrics["min_rate"].mean for point in done.points], (3, 2))
    axes, bar = done.plot(kind="map", baseline=(rates[0, 1] + rates[1, 1]) / 2).axes
    mesh, hatched = axes.collections
    np.testing.assert_array_equal(mesh.get_array(), rates.T)
    assert (axes.get_xlabel(), bar.get_ylabel()) == (
        "Backhaul latency (ms)",
        "Net minimum rate (bit/s/Hz)",
    )
    centres = [path.get_extents().get_points().mean(0).tolist() for path in hatched.get_paths()]
    assert centres == [[0, 30], [10, 30], [10, 40], [20, 30], [20, 40]]
    np.testing.assert_array_equal(
        done.plot(kind="map", x="bs.power").axes[0].collections[0].get_array(), rates
    )


def test_a_swept_baseline_is_matched_point_by_point():
    done = study(values=QUICK | {"beamforming.method": "gradient"})
    bare = study({"bs.power": GRID["bs.power"]}, QUICK | {"irs.elements": 0})
    levels = [point.metrics["min_rate"].mean for point in bare.points]
    with warnings.catch_warnings(action="error"):
        line = done.plot(x="bs.power", baseline=bare).axes[0].lines[-1]
        hatched = done.plot(kind="map", baseline=bare).axes[0].collections[1]
        spread = done.plot(kind="cdf", baseline=bare).axes[0].lines
    assert (line.get_label(), line.get_ydata().tolist()) == ("no RIS", levels)
    rates = np.reshape([point.metrics["min_rate"].mean for point in done.points], (3, 2))
    assert 0 < len(hatched.get_paths()) == (rates < levels).sum() < 6
    assert [curve.get_label() for curve in spread[-2:]] == [
        "no RIS, power = 1 W",
        "no RIS, power = 10 W",
    ]
    with pytest.warns(linksim.LinksimWarning, match="another bs.power"):
        done.plot(kind="map", baseline=bare.points[0])


def test_no_line_joins_names():
    (line,) = study({"data.policy": ["wait", "eager"]}).plot().axes[0].lines
    assert (line.get_linestyle(), line.get_xdata().tolist()) == ("None", [0, 1])


def entries(figure):
    return figure.axes[0].get_legend_handles_labels()[1]


def test_a_map_marks_the_bs_and_the_ris_even_beyond_its_edge():
    places = {"bs.position": [0, 0], "irs.position": [5, 100], "users.count": 1}
    spots = [[[x, y]] for y in (80, 120) for x in (-9, 9)]
    axes = study({"users.positions": spots}, QUICK | places).plot(kind="map").axes[0]
    assert {line.get_label(): line.get_xydata().tolist() for line in axes.lines} == {
        "BS, off the map at (0, 0) m": [[0, 60]],
        "RIS": [[5, 100]],
    }
    assert axes.get_ylim() == (60, 140)


@pytest.mark.filterwarnings("ignore:the baseline has another bs.power")
def test_a_maps_legend_gives_the_level_with_its_unit_and_covers_nothing():
    done, bare = study(), run(QUICK | {"irs.elements": 0})
    level = bare.metrics["min_rate"].mean
    assert entries(done.plot(kind="map", baseline=bare)) == [
        f'below "no RIS" ({level:.3g} bit/s/Hz)'
    ]
    assert entries(done.plot("control_delay", kind="map", baseline="5 ms")) == ["below 5 ms"]
    axes = Figure(layout="constrained").subplots()
    figure = done.plot(kind="map", baseline=1, axes=axes)
    figure.draw_without_rendering()
    assert entries(figure) == ["below 1 bit/s/Hz"]
    legend = axes.get_legend().get_window_extent()
    assert 0 <= legend.y0 < legend.y1 <= axes.xaxis.label.get_window_extent().y0


def test_a_map_over_a_users_place():
    spots = [[[0, 90], [x, y, 1]] for y in (80, 120) for x in (-9, 0, 9)]
    done = study({"users.positions": spots[:-1]})
    axes = done.plot(kind="map").axes[0]
    rates = [point.metrics["min_rate"].mean for point in done.points]
    assert axes.collections[0].get_array().ravel().tolist() == [*rates, None]
    assert (axes.get_xlim(), axes.get_ylabel()) == ((-13.5, 13.5), "y (m)")
    axes = study({"irs.position": [[0, y] for y in (90, 100, 130)]}).plot().axes[0]
    assert (axes.get_xlabel(), *axes.lines[0].get_xdata()) == ("RIS position, y (m)", 90, 100, 130)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"kind": "bars"}, "curve, cdf, map"),
        ({"kind": "map", "where": {"bs.power": 1}}, "two varied keys"),
        ({"y": "bs.power"}, "no axis for the key bs.power"),
        ({"x": "power"}, "did you mean bs.power"),
        ({"path": "a.jpg"}, "must end in"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(InputError, match=words):
        study().plot(**options)


def test_the_command_draws_each_kind_and_overwrites_nothing(cli):
    study(out="sweep"), run(QUICK, out="run")
    for options in (
        ["--baseline", "run"],
        ["--kind", "cdf", "--where", "bs.power=1W"],
        ["--kind", "map", "--baseline", 0.5],
    ):
        assert Path(cli("plot", "sweep", *options).out.strip()).stat().st_size > 10_000
    assert len(list(Path("sweep").glob("*.png"))) == 3
    assert [cli("plot", "run", "--out", "a.svg").code for _ in range(2)] == [0, 2]
    assert "no curve" in cli("plot", "run", "--kind", "curve").err


def test_a_notebook_gets_pictures_and_tables_in_which_text_stays_text():
    def optimiser(direct, cascaded, initial):
        return initial

    optimiser.__name__ = "<b>$x$"
    done = study({"beamforming.method": ["com", optimiser], "irs.elements": [0, 4]})
    assert done.plot()._repr_png_()[0].startswith(b"\x89PNG")
    assert "<td>python:&lt;b&gt;<span>$</span>x" in done._repr_html_()
    assert "<td>min_rate</td>" in run(QUICK)._repr_html_()
