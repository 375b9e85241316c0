"""Text in a script that Matplotlib's own font lacks."""

import warnings
from pathlib import Path

import matplotlib
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from helpers import QUICK, run
from matplotlib import font_manager
from matplotlib.figure import Figure

from linksim.report import fonts

WORD = "表面"


@pytest.fixture
def _new_font(monkeypatch, tmp_path):
    """The only one on the system, installed after Matplotlib made its list, beside a bad file."""
    pen, names = TTGlyphPen(None), [".notdef", "wedge"]
    pen.moveTo((0, 0)), pen.lineTo((400, 800)), pen.lineTo((800, 0)), pen.closePath()
    font = FontBuilder(1000)
    font.setupGlyphOrder(names)
    font.setupCharacterMap(dict.fromkeys(map(ord, WORD), "wedge"))
    font.setupGlyf(dict.fromkeys(names, pen.glyph()))
    font.setupHorizontalMetrics(dict.fromkeys(names, (900, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Wedge", "styleName": "Regular", "psName": "Wedge"})
    font.setupOS2(), font.setupPost()
    paths = [str(tmp_path / name) for name in ("wedge.ttf", "bad.ttf")]
    font.save(paths[0])
    Path(paths[1]).write_text("no font")
    manager = font_manager.fontManager
    bundled = [f for f in manager.ttflist if f.fname.startswith(matplotlib.get_data_path())]
    monkeypatch.setattr(manager, "ttflist", bundled)
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: paths)
    monkeypatch.setattr(fonts, "_families_with", fonts._families_with.__wrapped__)


@pytest.mark.usefixtures("_new_font")
def test_an_installed_font_supplies_the_missing_glyphs_and_no_setting_leaks():
    result, before = run(QUICK), matplotlib.rcParams.copy()
    with warnings.catch_warnings(action="error", category=UserWarning):
        theirs = result.plot(labels=[f"RIS {WORD}"], axes=Figure().subplots())
        theirs.savefig("theirs.png")
        ours = result.plot()
        ours.axes[0].set_title(WORD)
        ours.savefig("ours.pdf")
    assert theirs.axes[0].get_legend().texts[0].get_fontfamily() == ["sans-serif", "Wedge"]
    assert theirs.axes[0].xaxis.label.get_fontfamily() == ["sans-serif"]
    assert b"Wedge" in Path("ours.pdf").read_bytes()
    assert matplotlib.rcParams.copy() == before


@pytest.mark.usefixtures("_new_font")
def test_a_glyph_that_no_font_has_still_warns():
    with pytest.warns(UserWarning, match="missing from"):
        run(QUICK).plot(path="a.png", labels=["波"])
