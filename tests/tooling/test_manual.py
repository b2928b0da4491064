"""The manual as a site."""

import re
import subprocess
import sys

import pytest

import qhedge as q

pytestmark = pytest.mark.tooling


def test_it_builds_and_each_public_name_has_an_entry_with_text(tmp_path):
    sphinx = [sys.executable, "-m", "sphinx", "--quiet", "--fail-on-warning"]
    subprocess.run([*sphinx, "docs", tmp_path], check=True)
    page = (tmp_path / "reference.html").read_text()
    entries = re.findall(r'<dt [^>]*id="qhedge\.([\w.]+)">.*?</dt>\s*<dd>(.{3})', page, re.DOTALL)
    assert {name for name, _ in entries} >= {*q.__all__, "Surface.price"}
    assert [name for name, start in entries if start != "<p>"] == []
    assert not re.findall(r'(?:src|<link [^>]*href)="(?:https?:)?//', page)  # it reads offline too
