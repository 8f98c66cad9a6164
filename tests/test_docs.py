"""The manual: its links, its navigation, its generated reference, and the examples for contributors."""

import inspect
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import stpod_fenicsx as st
from stpod_fenicsx import rom
from stpod_fenicsx.case.schema import case_schema

sys.path.append(str(Path(__file__).parents[1] / "docs/site"))

import reference
from pages import PAGES, README, ROOT, broken_links, navigation


def test_every_link_and_anchor_exists():
    assert {page.name: broken for page in PAGES if (broken := broken_links(page))} == {}


def test_a_broken_link_is_noticed(tmp_path):
    page = tmp_path / "a.md"
    page.write_text(
        "# The `[mesh]` keys\n\n"
        "[a](#the-mesh-keys) [b](a.md#mesh) ![c](c.png) [d](https://example.org) `[e](e.md)`"
    )
    assert broken_links(page) == [f"{page}#mesh", str(tmp_path / "c.png")]


def test_the_readme_lists_each_page_once():
    groups = navigation()
    assert list(groups) == ["Start", "How-to", "Reference", "Background"]
    assert sorted([README, *(ROOT / page for pages in groups.values() for page in pages)]) == sorted(PAGES)


def test_the_reference_has_every_section_of_a_case():
    sections = case_schema()["$defs"]
    with_keys = {name for name, section in sections.items() if "properties" in section}
    assert with_keys <= {*reference.SECTIONS, *reference.SAME_KEYS}


def test_the_reference_explains_every_argument():
    def unexplained(thing):
        text = inspect.getdoc(thing) or ""
        names = [name for name in inspect.signature(thing).parameters if name != "self"]
        return not text or any(not re.search(rf"^ +\**{name}:", text, re.MULTILINE) for name in names)

    things = [getattr(module, name) for module in (st, rom) for name in module.__all__]
    classes = [each for each in things if inspect.isclass(each) and not issubclass(each, Exception)]
    methods = [getattr(cls, name, None) for cls in classes for name in vars(cls) if name[0] != "_"]
    called = [*filter(inspect.isroutine, things + methods), st.Run, st.Recorder, st.SpaceTimePOD]
    assert [each for each in called if unexplained(each) and each != st.Case.model_post_init] == []


def test_the_reference_explains_every_flag():
    rows = re.findall(r"^\| `(.+?)` \| (.*) \|$", "\n".join(reference.commands()), re.MULTILINE)
    assert len(rows) > 100
    assert [flag for flag, meaning in rows if meaning[:1] in ("", "[")] == []


@pytest.mark.slow
def test_the_site_builds_without_a_warning_and_loads_nothing_from_the_network(tmp_path):
    done = subprocess.run(
        [sys.executable, ROOT / "docs/site/build.py", tmp_path], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "checkpoint_every" in (tmp_path / "docs/docs/reference/python.html").read_text("utf-8")
    assert "Fit the material" in (tmp_path / "docs/docs/tutorials/optimum.html").read_text("utf-8")
    for page in (tmp_path / "docs").rglob("*.html"):
        assert not re.search(r'<(script|link|img)[^>]*(src|href)="(https?:)?//', page.read_text("utf-8"))


USE_THE_EXAMPLES = """
import numpy as np
import stpod_fenicsx as st
from stpod_fenicsx.case.templates import template_path

law = {"name": "C45", "law": "voce", "initial": 100, "saturation": 300, "pace": 2}
press = {"motion": "braking", "speed": 4, "stroke": 6}
case = st.Case.load(template_path("paper")).with_values({"material": law, "press": press})
assert np.isclose(case.material.flow_stress(0.5, 1, 20), 300 - 200 / np.e)
assert np.isclose(case.press.schedule(20).time(6), 3)
np.savetxt("a.points", [[t, x, 0, 10 * t + x] for t in (1, 2) for x in (0, 1, 2)])
assert st.load("a.points")["temperature"].tolist() == [[10, 11, 12], [20, 21, 22]]
"""


def test_the_examples_for_contributors_work(tmp_path):
    package = shutil.copytree(Path(st.__file__).parent, tmp_path / "stpod_fenicsx")
    examples = dict(
        re.findall(r"```python\n# (\S+)\n(.*?)```", (ROOT / "docs/contributing.md").read_text("utf-8"), re.S)
    )
    for path in ("materials/laws/voce.py", "case/motions/braking.py", "results/foreign/points.py"):
        (package / path).write_text(examples[Path(path).name], encoding="utf-8")
    formats = package / "results/foreign/formats.py"
    entry = 'from .points import point_frames\n_MESHES[".points"] = point_frames\nSUFFIXES = '
    formats.write_text(formats.read_text("utf-8").replace("\nSUFFIXES = ", f"\n{entry}"), encoding="utf-8")
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    command = [sys.executable, "-c", USE_THE_EXAMPLES]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_paths_that_the_contributors_page_names_exist():
    paths = re.findall(r"`([\w/]+/(?:\w+\.\w+)?)`", (ROOT / "docs/contributing.md").read_text("utf-8"))
    assert len(paths) > 20
    assert [
        path for path in paths if not ((ROOT / path).exists() or (ROOT / st.__name__ / path).exists())
    ] == []
