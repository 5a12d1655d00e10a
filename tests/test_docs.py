"""The examples in the manual and the docstrings run as shown, and the manual's links resolve."""

import ast
import doctest
import inspect
import re
import warnings
from pathlib import Path
from urllib.parse import unquote, urlsplit

import matplotlib.pyplot as plt
import pytest

import lingam_local
from lingam_local._present import diagnostics
from lingam_local._present.account import HEADINGS, REASONS
from lingam_local._present.diagnostics import NOTES, OF_EXPERIMENTS, SERIOUS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

FENCED = re.compile(r"^```.*?^```$", re.MULTILINE | re.DOTALL)
EXAMPLE = re.compile(
    r"^```python\n(?P<code>.*?)^```$(?:\s*^```text\n(?P<output>.*?)^```$)?",
    re.MULTILINE | re.DOTALL,
)
LINK = re.compile(r"\]\(([^)\s]+)[^)]*\)")
DECIMAL = re.compile(r"(-?\d+\.\d*(?:e[-+]?\d+)?)")
# Estimates differ a little between platforms, and are shown rounded.
TOLERANCE = 0.03

pytestmark = pytest.mark.filterwarnings("error::lingam_local.AssumptionWarning")
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def read(page):
    return page.read_text(encoding="utf-8")


def prose(page):
    return FENCED.sub("", read(page))


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def same_output(printed, shown):
    """Compare text exactly but for spacing, and decimals within the tolerance."""

    def split(output):
        parts = DECIMAL.split(output)
        return [text.split() for text in parts[::2]], [float(number) for number in parts[1::2]]

    (words, numbers), (shown_words, shown_numbers) = split(printed), split(shown)
    return words == shown_words and numbers == pytest.approx(shown_numbers, abs=TOLERANCE)


@pytest.mark.parametrize(
    ("printed", "same"),
    [
        ("0 a  0.79 -0.0\n", True),
        ("0 a 0.7 0.0", False),
        ("0 b 0.8 0.0", False),
        ("1 a 0.8 0.0", False),
        ("0 a 0.8", False),
        ("", False),
    ],
)
def test_only_spacing_and_rounding_are_forgiven(printed, same):
    assert same_output(printed, "0 a 0.80 0.") == same


@each_page
def test_examples_print_what_is_shown(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text, variables = read(page), {"__name__": "__main__"}
    examples = list(EXAMPLE.finditer(text))
    fences = re.findall(r"(?:```|~~~) *py", text, re.IGNORECASE)
    assert len(examples) == len(fences), "Start each example with an unindented ```python."
    for example in examples:
        line = text.count("\n", 0, example.start("code"))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", lingam_local.AssumptionWarning)
            # The padding makes a traceback point at the page's own lines.
            exec(compile("\n" * line + example["code"], page, "exec"), variables)
        warned = [str(w.message) for w in caught if w.category is lingam_local.AssumptionWarning]
        assert bool(warned) == ("# warns" in example["code"]), f"Line {line} warned: {warned}"
        plt.close("all")
        printed = capsys.readouterr().out
        assert same_output(printed, example["output"] or ""), f"Line {line} printed:\n{printed}"


@pytest.mark.parametrize("name", lingam_local.__all__)
def test_docstring_examples(name):
    runner = doctest.DocTestRunner(verbose=False)
    for test in doctest.DocTestFinder().find(getattr(lingam_local, name)):
        runner.run(test)
    assert not runner.failures
    assert runner.tries or name == "AssumptionWarning"


@each_page
def test_relative_links_resolve(page):
    broken = []
    for link in LINK.findall(prose(page)):
        url = urlsplit(link)
        if url.scheme:
            continue
        target = page.parent / unquote(url.path) if url.path else page
        has_anchor = url.fragment and target.suffix == ".md"
        if not target.exists() or (has_anchor and url.fragment not in anchors(target)):
            broken.append(link)
    assert not broken


def explained(page):
    """Return the codes in the first column of a page's tables, each as often as it is there."""
    cells = re.findall(r"^\| (`.*?) \|", read(ROOT / "docs" / page), re.MULTILINE)
    return sorted(code for cell in cells for code in re.findall(r"`(\w+)", cell))


def test_every_diagnostic_is_explained_once():
    prepared = {
        node.args[0].value
        for node in ast.walk(ast.parse(inspect.getsource(diagnostics)))
        if isinstance(node, ast.Call)
        and ast.unparse(node.func) == "Diagnostic"
        and isinstance(node.args[0], ast.Constant)
    }
    assert explained("diagnostics.md") == sorted({*SERIOUS, *NOTES, *OF_EXPERIMENTS, *prepared})


def test_every_verdict_and_reason_is_explained_once():
    assert explained("verdicts.md") == sorted([*HEADINGS, *REASONS])


@pytest.mark.parametrize("name", ["LocalISALiNG", "InverseDirectLiNGAM", "ICALiNG"])
def test_every_argument_and_attribute_is_listed(name):
    estimator, page = getattr(lingam_local, name), read(ROOT / "docs/api.md")
    for argument, default in estimator().get_params().items():
        assert f"| `{argument}={default!r}` |".replace("'", '"') in page
        assert f"\n{argument} : " in inspect.getdoc(estimator)
    attributes = {key for key in dir(estimator) if re.fullmatch(r"[a-z]\w*_", key)}
    assert attributes <= set(explained("api.md"))
