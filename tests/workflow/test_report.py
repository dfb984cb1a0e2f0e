import csv
import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from finpop.report.markup import latex, markdown
from finpop.report.page import z_histogram
from support import Workspace, small_frame, table

SCRIPT = "<script>alert(1)</script>"
FORMULA = r"=HYPERLINK(1) $\bad{$ | `touch marker` $(touch marker)"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A study with awkward column names, and one wrong published cell that a second reading mends."""
    workspace = Workspace(tmp_path_factory.mktemp("report"))
    small_frame().rename(columns={"a": SCRIPT, "b": FORMULA}).to_csv(
        workspace.studies / "frame.csv", index=False
    )
    strategy = {"method": "subset", "search": "population", "auxiliary": "$columns"}
    workspace.study(
        paper="A paper",
        title=SCRIPT,
        parameters={"all": [SCRIPT, FORMULA], "changing": [SCRIPT, FORMULA]},
        readings={"revised": {"reason": SCRIPT, "parameters": {"changing": [SCRIPT]}}},
        population={"method": "file", "path": "frame.csv", "evidence": "original"},
        design={"method": "srs", "n": "$n"},
        strategies={
            "sized": strategy | {"search": "none", "auxiliary": "$pick"},
            FORMULA: strategy | {"auxiliary": "$all"},
        },
        grid={"n": [20, 40], "pick": {"one": [SCRIPT], "changing": "$changing"}},
        measures=["model_size", "selected"],
        tables={
            "sizes": {"title": "Sizes", "published": "sizes.csv", "where": {"strategy": "sized", "n": 20}},
            "chosen": {
                "title": FORMULA,
                "where": {"measure": "selected", "pick": "one", "n": 20, "strategy": FORMULA},
                "rows": ["item"],
                "columns": ["strategy"],
            },
        },
        figures={
            "chosen": {
                "caption": FORMULA,
                "where": {"measure": "selected", "pick": "one", "n": 20},
                "x": "item",
                "series": ["strategy"],
            }
        },
    )
    (workspace.studies / "sizes.csv").write_text("pick,model_size\none,1.0\nchanging,1.0\n")
    workspace.snakemake("--cores", "2", "--config", "studies=small")
    return workspace


@pytest.fixture(scope="module")
def browser():
    if (chromium := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
        yield playwright.chromium.launch(executable_path=chromium, args=quiet)


@pytest.mark.parametrize("width", [1280, 375])
def test_the_page_works_offline_with_its_filter_and_switch(run, browser, width):
    page = browser.new_context(viewport={"width": width, "height": 800}, offline=True).new_page()
    requests, dialogs = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("dialog", lambda dialog: (dialogs.append(dialog.message), dialog.dismiss()))
    page.goto(address := (run.results / "report.html").as_uri())

    assert [url for url in requests if not url.startswith("data:")] == [address]
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True]
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    expect(page.locator("#overview")).to_contain_text(
        "As printed: 1 of 2 arithmetic checks agree. Revised: 2 of 2 arithmetic checks agree."
    )
    expect(page.locator("th:visible", has_text=SCRIPT)).to_have_count(1)
    assert (page.locator("script").count(), dialogs) == (0, [])

    expect(page.locator("td.differs:visible")).to_have_text(re.compile(r"✗\s+2\.0\s*paper 1\.0"))
    page.get_by_label("Only cells that differ").check()
    expect(page.locator(".table td:visible")).to_have_count(1)
    page.get_by_label("revised").check()
    expect(page.locator(".table td:visible")).to_have_count(0)
    expect(page.locator(".none-differ:visible")).to_have_count(1)
    page.get_by_label("Only cells that differ").uncheck()
    expect(page.locator("td.agrees:visible")).to_have_count(2)


def test_users_text_stays_text_in_every_file(run):
    tables = run.results / "small" / "tables"
    assert SCRIPT not in (tables / "chosen.md").read_text()
    assert markdown(FORMULA) in (tables / "chosen.md").read_text()
    assert r"\bad" not in (tables / "chosen.tex").read_text()
    for path in run.results.rglob("*.csv"):
        fields = [field for line in csv.reader(path.read_text().splitlines()) for field in line]
        assert not [field for field in fields if field.startswith(("=", "@"))]
    assert f"'{FORMULA}" in set(table(run.results / "small" / "summary.csv")["item"])
    # As mathematics, the caption and labels would have stopped matplotlib.
    assert (run.results / "small" / "figures" / "chosen.pdf").exists()
    assert not list(run.path.rglob("marker"))


def test_markup_is_escaped():
    assert latex("50% of a_b & \\x\n[1]") == r"50\% of a\_b \& \textbackslash{}x {[}1{]}"
    assert markdown("a|b <i> [x](y)") == r"a\|b &lt;i&gt; \[x\](y)"


def test_the_histogram_marks_exactly_the_cells_that_differ():
    bins = z_histogram([0, 3, -3, 3.01, -3.01, 99])
    assert sum(one["count"] for one in bins if one["differs"]) == 3
    assert sum(one["expected"] for one in bins) == pytest.approx(6)


def test_snakemakes_own_report_builds(run):
    run.snakemake("--report", "snakemake.html", "--config", "studies=small")
    assert "chosen.png" in (run.path / "snakemake.html").read_text()
