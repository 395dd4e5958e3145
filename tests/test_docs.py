import ast
import re

import pytest
from support.servers import ROOT

PAGES = [ROOT / "README.md", ROOT / "tests/conformance/README.md", *sorted(ROOT.glob("docs/*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def python_blocks(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@each_page
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`]*`", "", page.read_text().partition("<!-- keys:")[0])
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_the_readme_opens_with_the_example_that_is_tested():
    example = (ROOT / "examples/ten_lines.py").read_text()
    assert ast.dump(ast.parse(python_blocks(PAGES[0])[0])) == ast.dump(ast.parse(example))
