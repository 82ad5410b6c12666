"""What the README and the docs show does run."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import dgproof

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_the_commands_shown(page, tmp_path):
    script = re.sub(
        r"^(.*)#.*exits with (\d)$",
        r"status=0; \1 || status=$?; test $status = \2",
        "".join(blocks(page, "sh")),
        flags=re.MULTILINE,
    )
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(["bash", "-ex", "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-2000:]
    assert (tmp_path / "sweep" / "report.html").exists()


def test_the_python_shown(capsys):
    scenario, own_bound = blocks("docs/python.md", "python")
    exec(scenario, {})
    assert capsys.readouterr().out.split()[-1] in ("holds", "tight")
    exec(own_bound, names := {})
    names["test_my_bound"]()
    exec(own_bound.replace("G/lam", "G/lam/2"), names := {})
    with pytest.raises(AssertionError, match="exceeds the bound"):
        names["test_my_bound"]()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        assert not anchor or re.search(
            rf"^#+ {anchor.replace('-', ' ')}$", target.read_text(), re.IGNORECASE | re.MULTILINE
        )


def test_every_public_name_exists_and_is_documented():
    for name in dgproof.__all__:
        assert getattr(dgproof, name)
        assert f"`{name}" in (ROOT / "docs" / "python.md").read_text()
