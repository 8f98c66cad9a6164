"""The JSON Schema of a case file, with a real validator."""

import json
import re
import tomllib
from pathlib import Path

import pytest
from jsonschema import Draft7Validator

import stpod_fenicsx as st
from stpod_fenicsx.case.schema import case_schema
from stpod_fenicsx.case.templates import template_names, template_path

ROOT = Path(__file__).parents[2]
CASES = [
    *map(template_path, template_names()),
    *sorted(ROOT.glob("benchmarks/parts/*.toml")),
    ROOT / "tests/format1/case.toml",
]
BAR = """
billet = { shape = "bar", width = 20, height = 20 }
material = { name = "C45" }
friction = { m = 0.3 }
press = { speed = 2, reduction = 0.2 }
"""


@pytest.fixture(scope="module")
def validator():
    Draft7Validator.check_schema(case_schema())
    return Draft7Validator(case_schema())


def faults(validator, text):
    return [error.message for error in validator.iter_errors(tomllib.loads(text))]


def bar_with(line):
    return re.sub(rf"^{line.split()[0]} .*\n", "", BAR, flags=re.MULTILINE) + line


def test_every_shipped_case_is_valid(validator):
    assert {case.name: found for case in CASES if (found := faults(validator, case.read_text("utf-8")))} == {}


@pytest.mark.parametrize(
    "line",
    [
        'material = { name = "C45", A = 2000, conductivity = [[20, 50], [800, 26]] }',
        'material = { name = "C45", law = "power", strength = 100 }',
        'material = { name = "C45", file = { path = "flow.csv", rate = 1, temperature = 20 } }',
        'press = { motion = "table", table = "ram.csv", stroke = 1 }',
        'press = { motion = "table", table = { path = "ram.csv", rows = "all" }, stroke = 1 }',
        'press = { motion = "table", table = [[0, 0], [1, 2]], stroke = 1 }',
        "traction = { pressure = 5, y = [0, 1] }",
        'parameters = { friction.m = [0.1, 0.2], "press.speed" = { min = 1, max = 9, scale = "log" } }',
        'dies = { stress = 2, pin = { outline = [[0, 0], [1, 0], [1, 1, 0.1]], moves_with = "lower" } }',
    ],
)
@pytest.mark.filterwarnings("ignore::stpod_fenicsx.Notice")
def test_each_form_that_a_case_may_take_is_valid(line, validator, tmp_path):
    (tmp_path / "flow.csv").write_text(
        "strain,stress (MPa)\n" + "".join(f"0.{k},{90 + k}\n" for k in range(1, 10))
    )
    (tmp_path / "ram.csv").write_text("time (s),stroke (mm)\n" + "".join(f"{k},{k}\n" for k in range(9)))
    (tmp_path / "a.toml").write_text(bar_with(line))
    assert st.Case.load(tmp_path / "a.toml").billet.width == 20
    assert faults(validator, bar_with(line)) == []


@pytest.mark.parametrize(
    "line",
    [
        "friction = { m = 1.5 }",
        "friction = { mu = 0.1 }",
        'billet = { shape = "ball", width = 20, height = 20 }',
        'billet = { shape = "bar", width = -20, height = 20 }',
        'material = { name = "C45", strenght = 5 }',
        'material = { name = "C45", density = -1 }',
        'material = { law = "power", strength = 100 }',
        'material = { name = "C45", law = "power", strength = 100, m1 = 0 }',
        "material = { density = 7800 }",
        "dies = { temprature = 20 }",
        'parameters = { "friction.m" = { min = 0.1 } }',
        "traction = [{ y = [0, 1, 2] }]",
        "mseh = { cells = 4 }",
    ],
)
def test_what_a_case_refuses_is_invalid(line, validator, tmp_path):
    (tmp_path / "a.toml").write_text(bar_with(line))
    with pytest.raises(st.InputError):
        st.Case.load(tmp_path / "a.toml")
    assert faults(validator, bar_with(line))


def test_a_new_case_names_the_schema_beside_it(stpod, tmp_path):
    stpod("new", "hub", "--schema", "-o", tmp_path / "a.toml")
    directive, name = (tmp_path / "a.toml").read_text("utf-8").splitlines()[0].split()
    assert directive == "#:schema"
    assert json.loads((tmp_path / name).read_text("utf-8")) == case_schema()
    assert st.Case.load(tmp_path / "a.toml") == st.Case.load(template_path("hub"))


def test_the_keys_of_billet_dies_and_operations_are_explained():
    schema = case_schema()
    names = ("Billet", "Mesh", "Dies", "DieShape", "Spring", "OperationDies", "Operation", "Trim")
    for section in (schema, *(schema["$defs"][name] for name in names)):
        assert [key for key, rules in section["properties"].items() if rules["description"][-1:] != "."] == []
