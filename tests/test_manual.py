"""The README, the manual and the notebooks, run as a reader would run them."""

import re
import shlex
import shutil
from pathlib import Path

import nbformat
import pytest
from click.testing import CliRunner
from nbclient import NotebookClient

from thermid.cli import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    for name in ("configs", "data"):
        shutil.copytree(ROOT / name, tmp_path / name)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md", "docs/paper.md"])
def test_the_commands_run(page, checkout):
    lines = [line for block in blocks(page, "sh") for line in block.splitlines() if line.startswith("thermid ")]
    assert lines
    for line in lines:
        run = CliRunner().invoke(main, shlex.split(line, comments=True)[1:], catch_exceptions=False)
        assert run.exit_code == 0, f"{line}\n{run.output}"


def test_the_python_runs(checkout):
    names = {}
    for block in blocks("docs/python.md", "python") + blocks("docs/store.md", "python"):
        exec(block, names)
    assert names["result"].converged and len(names["value"]) == len(names["temperature"]) >= 101
    assert (checkout / "k.png").exists()


@pytest.mark.parametrize("page", ["README.md", "docs/config.md"])
def test_the_config_imports_a_log(page, checkout):
    Path("slab.toml").write_text(blocks(page, "toml")[0], encoding="utf-8")
    Path("log.csv").write_text("time [s],TC1 [K],TC2 [K]\n" + "".join(f"{t},{600 + t},600\n" for t in range(50)))
    run = CliRunner().invoke(main, ["import", "log.csv", "--config", "slab.toml", "-o", "a.h5"])
    assert run.exit_code == 0, run.output


@pytest.mark.parametrize(("name", "figures"), [("paper_examples", 3), ("heat_shield", 2)])
def test_the_notebook_runs(name, figures):
    notebook = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", as_version=4)
    NotebookClient(notebook, timeout=120, resources={"metadata": {"path": ROOT / "notebooks"}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == figures


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)$", page.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https:)([^)]+)\)", page.read_text(encoding="utf-8")):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists() and (not anchor or anchor in anchors(target)), link
