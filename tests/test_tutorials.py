"""Follows each page of docs/tutorials/ as a reader would, in an empty folder or a copy of the page's own.

docs/contributing.md says what is done with each kind of code block.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

PAGES = sorted((Path(__file__).parents[1] / "docs/tutorials").glob("*.md"))
FILE_NAME = re.compile(r"(?:#|//) ([\w-]+\.\w+)\n")
NUMBER = r"(-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?)"


def code_blocks(text):
    """The language and the text of each block, but for those that follow <!-- not run -->."""
    tokens = MarkdownIt().parse(text)
    for before, token in zip([None, *tokens], tokens, strict=False):
        if token.type == "fence" and not (before and before.content.startswith("<!-- not run")):
            yield token.info.strip(), token.content


def was_printed(line, output):
    """Spaces do not count, … stands for anything, and a number may be off by 5 %."""
    parts = re.split(NUMBER, " ".join(line.split()))
    words = [".*?".join(re.escape(piece.strip()) for piece in part.split("…")) for part in parts[::2]]
    pattern = rf" ?(?<![\d.]){NUMBER}(?!\.?\d) ?".join(words)
    shown = pytest.approx([float(number.replace(",", "")) for number in parts[1::2]], rel=0.05)
    matches = (
        match for each in output.splitlines() for match in re.finditer(pattern, " ".join(each.split()))
    )
    return any([float(number.replace(",", "")) for number in match.groups()] == shown for match in matches)


def follow(text, capsys):
    """Saves the page's files, runs its code in the current folder, and checks the output that it shows."""
    names, output = {"__name__": "__main__"}, None
    for language, code in code_blocks(text):
        if named := FILE_NAME.match(code):
            Path(named[1]).write_text(code, encoding="utf-8")
        elif language == "sh":
            done = subprocess.run(
                ["bash", "-euo", "pipefail", "-c", code], capture_output=True, text=True, timeout=1800
            )
            output = done.stdout + done.stderr
            assert done.returncode == 0, code + output
        elif language == "python":
            exec(code, names)
            output = capsys.readouterr().out
        elif language == "text" and output is not None:
            missing = [line for line in code.splitlines() if not was_printed(line, output)]
            assert not missing, output
    assert output is not None, "the page has nothing to run"


@pytest.fixture
def readers_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    return tmp_path


def marked(page):
    is_slow = "<!-- slow -->" in page.read_text("utf-8")
    return pytest.param(page, id=page.stem, marks=[pytest.mark.slow] * is_slow)


@pytest.mark.parametrize("page", [marked(page) for page in PAGES])
def test_a_tutorial_works_as_written(page, readers_folder, capsys):
    if page.with_suffix("").is_dir():
        shutil.copytree(page.with_suffix(""), readers_folder, dirs_exist_ok=True)
    follow(page.read_text("utf-8"), capsys)


RUN_A_NOTEBOOK = """
import json, sys
from IPython.core.interactiveshell import InteractiveShell
shell, shown = InteractiveShell.instance(), []
for cell in json.load(open(sys.argv[1], encoding="utf-8"))["cells"]:
    if cell["cell_type"] == "code":
        done = shell.run_cell("".join(cell["source"]))
        done.raise_error()
        if done.result is not None:
            shown.append(shell.display_formatter.format(done.result)[0]["text/html"])
json.dump(shown, open("shown.json", "w"))
"""
OWN_SOLVER = Path(__file__).parents[1] / "docs/tutorials/own-solver"


@pytest.mark.slow
def test_the_notebook_draws_two_runs_and_a_model_and_answers_as_its_page_does(readers_folder):
    shutil.copytree(OWN_SOLVER, readers_folder, dirs_exist_ok=True)
    command = [sys.executable, "-c", RUN_A_NOTEBOOK, "heat_sink.ipynb"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=1800)
    assert done.returncode == 0, done.stdout + done.stderr
    shown = json.loads(Path("shown.json").read_text())
    assert [re.match(r'<img alt="The (\w+)', each)[1] for each in shown] == ["run", "model", "run"]
    answers = re.findall(r"\w+ needs h = \d+", OWN_SOLVER.with_suffix(".md").read_text("utf-8"))
    assert len(answers) == 3 and all(was_printed(line, done.stdout) for line in answers)


def test_the_lines_quoted_from_the_tutorials_solver_are_in_it():
    page = OWN_SOLVER.with_suffix(".md").read_text("utf-8")
    quoted = re.search(r"def simulate.*?(?=\n```)", page, re.DOTALL)[0].splitlines()
    solver = (OWN_SOLVER / "heat_sink.py").read_text("utf-8").splitlines()
    assert [line for line in quoted if line not in solver and line.strip() != "..."] == []


SAMPLE = """
```toml
# a.toml
load = 1020.5
```

```sh
cat a.toml
```

```text
load  =  1000
```

<!-- not run -->
```sh
false
```

```python
width = 3
```

```python
print("the width is", width, "mm")
```

```text
the … 3 mm
```
"""


def test_a_page_that_is_right_passes(readers_folder, capsys):
    follow(SAMPLE, capsys)
    assert (readers_folder / "a.toml").is_file()


@pytest.mark.parametrize(
    ("right", "wrong"),
    [("1000", "900"), ("1000", "20.5"), ("3 mm", "3 m²"), ("<!-- not run -->", ""), ("cat a", "cat b")],
)
def test_a_page_that_is_wrong_fails(right, wrong, readers_folder, capsys):
    with pytest.raises(AssertionError):
        follow(SAMPLE.replace(right, wrong), capsys)
