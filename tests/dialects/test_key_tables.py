import runpy
from pathlib import Path

import pytest

from rlserver import dialects

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("name", dialects.NAMES)
def test_the_docs_show_the_keymaps_as_they_are(name):
    refreshed = runpy.run_path(str(ROOT / "scripts/key_tables.py"))["refreshed"]
    page = (ROOT / f"docs/{name}.md").read_text(encoding="utf-8")
    assert page == refreshed(name), "run scripts/key_tables.py"
