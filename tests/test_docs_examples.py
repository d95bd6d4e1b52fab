"""The examples in the docs run."""

import re
from pathlib import Path

import pytest

import aemi
from gateways.settings import load_settings

ROOT = Path(__file__).parents[1]


def examples(language):
    pages = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
    return [
        pytest.param(text, id=page.name)
        for page in pages
        for text in re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)
    ]


@pytest.mark.parametrize("text", examples("scenario"))
def test_scenario(text):
    assert aemi.play(text).failures == []


@pytest.mark.parametrize("text", examples("toml"))
def test_configuration(text, tmp_path):
    (tmp_path / "aemi.toml").write_text(text)
    assert load_settings(tmp_path / "aemi.toml").symbols


@pytest.mark.parametrize("text", [p for p in examples("python") if "async " not in p.values[0]])
def test_python(text):
    assert "assert " in text
    exec(text, {})
