import re
import shutil

import pytest

import aiida_jpseudo
from tests import reference
from tests.models import FIXTURES, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_reference_is_in_step_with_the_code():
    assert reference.PAGE.read_text() == reference.text(), "run: python -m tests.reference"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_python_pages_run_and_name_the_whole_interface(tmp_path, monkeypatch):
    text = "".join((ROOT / "docs" / f"{name}.md").read_text() for name in ("analysis", "f-shell", "fitting"))
    shutil.copy(FIXTURES / "nd.rassi.h5", tmp_path / "nd.rassi.h5")
    (tmp_path / "peaks.csv").write_text("energy (cm-1),error\n97,2\n335,2\n")
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), names)
    assert names["again"].j10 == pytest.approx(names["result"].j10)
    assert names["fit"].document["chi2"] < 1
    assert [name for name in aiida_jpseudo.__all__ if name not in text or not hasattr(aiida_jpseudo, name)] == []
