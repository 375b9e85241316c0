"""The docs' examples run, and their references keep step with the code."""

import doctest
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from helpers import ROOT, read_delays
from savers import save_v5

import linksim
from linksim.measures.columns import BLOCK_COLUMNS
from linksim.measures.metrics import METRICS
from linksim.scenario import keys
from linksim.scenario.text.loading import preset_names
from linksim.trace.events import EVENT_FIELDS

pytestmark = pytest.mark.usefixtures("one_core")
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text(page), re.DOTALL | re.MULTILINE)


def pages_with(language):
    chosen = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: page.name)


@pages_with("python")
def test_python_examples(page):
    exec("\n".join(blocks(page, "python")), {"__name__": "__main__"})


@pages_with("sh")
def test_command_examples(page, cli):
    for line in "".join(blocks(page, "sh")).splitlines():
        # The cluster and the paper's figures have tests of their own.
        if line.startswith("linksim ") and not re.search("--scheduler|reproduce", line):
            command, _, target = line.partition(" > ")
            words = shlex.split(command, comments=True)[1:]
            outcome = cli(*words, *["--set", "drops=3"] * (words[0] in ("run", "sweep", "compare")))
            assert outcome.code == 0, (line, outcome.err)
            if target:
                Path(target).write_text(outcome.out)


@pages_with("toml")
def test_scenario_examples(page):
    scipy.io.savemat("direct.mat", {"H": np.ones((3, 2, 5))})
    np.savez("links.npz", G=np.ones((4, 3, 5)), Hr=np.ones((4, 2, 5)))
    save_v5(
        "run.mat",
        {
            "ch": {
                name: [np.ones(shape)] * 5
                for name, shape in (("Hd", (3, 2)), ("G", (4, 3)), ("Hr", (4, 2)))
            }
        },
    )
    shapes = {
        "direct": (2, 1, 1, 3, 5, 8),
        "bs_irs": (1, 4, 1, 3, 5, 8),
        "irs_user": (2, 1, 1, 4, 5, 8),
    }
    np.savez("sionna.npz", **{name: np.ones(shape) for name, shape in shapes.items()})
    stations = [
        {
            "user": [{"channel": np.ones((1, size, 8))}] * 9,
            "basestation": [{"channel": np.ones((4, size, 8))}] * 2,
        }
        for size in (3, 4)
    ]
    save_v5("deep.mat", {"DeepMIMO_dataset": stations})
    Path("ping.txt").write_text("64 bytes from 192.0.2.1: icmp_seq=1 ttl=57 time=2.1 ms")
    Path("bins.txt").write_text("3.0 5\n3.1 39\n")
    for block in blocks(page, "toml"):
        Path("example.toml").write_text(block)
        assert linksim.Scenario.load("example.toml") != linksim.Scenario()


CLASSES = [
    public
    for public in (getattr(linksim, name) for name in linksim.__all__)
    if isinstance(public, type) and not issubclass(public, Exception)
]


@pytest.mark.parametrize("public", CLASSES, ids=lambda public: public.__name__)
def test_help_has_an_example_that_runs(public):
    names = {public.__name__: public}
    example = doctest.DocTestParser().get_doctest(public.__doc__, names, public.__name__, None, 0)
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried > failed == 0


def test_the_delays_example():
    path = Path("delays.csv").absolute()
    path.write_text(blocks("files.md", "csv")[0])
    assert read_delays(path).seconds.tolist() == [1.52e-3, 2.07e-3]


def test_the_reference_lists_every_key_as_the_code_has_it():
    expected = {}
    for name, key in keys.KEYS.items():
        listed = re.sub(r"(?<=^channel\.files\.)\w+(?=\.)", "LINK", name)
        default = "unset" if key.typed is None else f"`{keys.to_toml(key.typed)}`"
        expected[listed] = f"| `{listed}` | {default} | {key.doc} |"
    assert re.findall(r"^\| `.*", text("scenarios.md"), re.MULTILINE) == list(expected.values())


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("outputs.md", [*METRICS, *BLOCK_COLUMNS]),
        ("events.md", [name for event, own in EVENT_FIELDS.items() for name in (event, *own)]),
        ("python.md", linksim.__all__),
        ("timing.md", preset_names()),
        ("tutorial.md", [path.name for path in sorted((ROOT / "scenarios").glob("*.py"))]),
    ],
)
def test_pages_name_everything(page, names):
    assert [name for name in names if not re.search(rf"`{name}[`(]", text(page))] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(target), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
