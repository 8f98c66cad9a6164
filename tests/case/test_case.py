import re

import numpy as np
import pytest

import stpod_fenicsx as st
from stpod_fenicsx.case.templates import template_names, template_path
from stpod_fenicsx.cli.shared import load_case

BAR = template_path("bar").read_text(encoding="utf-8")


def load(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "my pièce.toml"
    path.write_bytes(text.encode(encoding))
    return st.Case.load(path)


@pytest.mark.parametrize("name", template_names())
def test_a_template_survives_being_stored_and_changed_by_nothing(name):
    case = st.Case.load(template_path(name))
    assert st.Case.from_json(case.to_json()) == case
    assert case.with_values({}) == case


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_file_as_people_save_it_is_the_same_case(encoding, line_end, tmp_path):
    assert load(tmp_path, BAR.replace("\n", line_end), encoding) == load(tmp_path, BAR)


def test_a_parameter_key_needs_no_quotes(tmp_path):
    assert load(tmp_path, BAR.replace('"friction.m"', "friction.m")) == load(tmp_path, BAR)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("width =", "widht =", "unknown key 'billet.widht'; did you mean 'width'?"),
        ("[friction]", "[fricton]", "unknown key 'fricton'; did you mean 'friction'?"),
        ("strength =", "strenght =", "unknown key 'material.strenght'; did you mean 'strength'?"),
        ('"bar"', '"barr"', "billet.shape = 'barr' is unknown; did you mean 'bar'?"),
        (
            "m = 0.3",
            "m = 1.7",
            "friction.m = 1.7 is outside its allowed range: it must be a finite number from 0 to 1",
        ),
        ("m = 0.3", "m = nan", "friction.m = nan is outside its allowed range"),
        ("m = 0.3", "m = true", "friction.m = True"),
        ("m = 0.3", "", "friction.m is missing"),
        ("m = 0.3", "m = 0,3", "'m = 0,3': this is a decimal comma"),
        ("m = 0.3", 'm = "0,3"', "has a decimal comma; write 0.3"),
        (
            "0.35",
            "35",
            "reduction = 35 is outside its allowed range: it must be a finite number above 0 and below 1",
        ),
        (
            "width = 20.0",
            "width = -20.0",
            "width = -20.0 is outside its allowed range: it must be a finite number above 0",
        ),
        ("width = 20.0", "width = 20 mm", "write the number alone"),
        ("width = 20.0", "diameter = 20.0", "billet.width is missing"),
        (
            "cells = 20",
            "cells = 100000",
            "cells = 100000 is outside its allowed range: it must be a whole number from 1 to 2000",
        ),
        ("steps = 20", "steps = 1000000", "from 1 to 10000"),
        ("max = 0.9", "max = 1.9", "in [parameters], friction.m = 1.9 is outside"),
        ('"friction.m"', '"friction.n"', "in [parameters], unknown key 'friction.n'"),
        ('"friction.m"', '"mesh.cells"', "mesh.cells cannot vary"),
        ("min = 2.0", "min = 0.0", "a log scale needs min above 0"),
    ],
)
def test_a_mistake_names_the_file_the_key_and_the_cure(old, new, message, tmp_path):
    with pytest.raises(ValueError, match=f"(?s)my pièce.toml.*{re.escape(message)}"):
        load(tmp_path, BAR.replace(old, new))


def test_a_mesh_beyond_the_limit_is_refused_at_once():
    with pytest.raises(ValueError, match="limit of 4,000,000 cells"):
        st.Case.load(template_path("block")).with_values({"mesh.cells": 500})


def test_any_number_can_be_set_and_the_original_stays():
    hub = st.Case.load(template_path("hub"))
    values = {
        "dies.upper.profile.1.2": np.float32(2.5),
        "ambient.wait": np.int64(4),
        "material.density": 7000,
    }
    changed = hub.with_values(values)
    assert {key: changed.value(key) for key in values} == values
    assert hub.value("dies.upper.profile.1.2") == 3
    assert changed.fingerprint() != hub.fingerprint() == hub.with_values({"parameters": {}}).fingerprint()
    with pytest.raises(ValueError, match=r"unknown key 'dies\.upper\.profile\.99\.0'"):
        hub.with_values({"dies.upper.profile.99.0": 1})


def test_naming_another_alloy_replaces_the_whole_material():
    bar, hot = (st.Case.load(template_path(name)) for name in ("bar", "hot"))
    assert bar.with_values({"material.name": "C45"}).material == hot.material


def test_a_crank_with_a_rod_follows_the_slider_crank_equation():
    press = st.Case.load(template_path("hot")).press
    motion = press.schedule(75.0)
    angle = (motion.times[-1] - motion.time(motion.reported)) * 2 * np.pi * 20 / 60
    lift = 100 * (1 - np.cos(angle)) + 600 - np.sqrt(600**2 - (100 * np.sin(angle)) ** 2)
    assert lift == pytest.approx(37.5 - motion.reported, abs=1e-5)
    with pytest.raises(ValueError, match="crank_radius gives a stroke of 200 mm"):
        press.schedule(500.0)


def test_a_new_value_removes_the_keys_that_it_rules_out():
    bar = st.Case.load(template_path("bar"))
    press = bar.with_values({"press.stroke": 3}).press
    assert (press.stroke, press.reduction) == (3, None)
    crank = bar.with_values(
        {"press.motion": "crank", "press.crank_radius": 50, "press.strokes_per_minute": 9}
    )
    assert crank.press.speed is None
    assert set(bar.parameters) - set(crank.parameters) == {"press.speed"}
    billet = bar.with_values({"billet.shape": "cylinder", "billet.diameter": 8}).billet
    assert (billet.width, billet.diameter, billet.height) == (None, 8, 20)
    hot = st.Case.load(template_path("hot"))
    material = hot.with_values({"material.law": "power", "material.strength": 90}).material
    assert (material.strength, material.density, material.temperature_range) == (
        90,
        hot.material.density,
        None,
    )
    with pytest.raises(ValueError, match=r"either press\.reduction or press\.stroke"):
        bar.with_values({"press.stroke": 3, "press.reduction": 0.1})


def test_a_parameter_whose_key_is_gone_has_no_value():
    varied = {"parameters": {"material.strength": [900, 1100], "friction.m": [0, 1]}}
    case = st.Case.load(template_path("bar")).with_values(varied)
    assert case.with_values({"material.name": "C45"}).parameter_values() == {"friction.m": 0.3}


def test_measured_curves_replace_the_law_and_keep_the_thermal_constants(tmp_path):
    rows = "".join(f"900,1,{strain / 10},120\n" for strain in range(1, 9))
    (tmp_path / "curves.csv").write_text("temperature [°C],rate [1/s],strain,stress [MPa]\n" + rows, "utf-8")
    bar = st.Case.load(template_path("bar"))
    material = bar.with_values({"material.file": str(tmp_path / "curves.csv")}).material
    assert material.flow_stress(0.4, 1.0, 900.0) == pytest.approx(120)
    assert material.conductivity == bar.material.conductivity


def test_a_setting_can_add_a_list_entry_or_remove_a_key():
    case = load_case(
        template_path("hub"), ["traction.0.pressure=5", "dies.lower=", "solver.petsc.snes_monitor="]
    )
    assert (case.traction[0].pressure, case.dies.lower, case.solver.petsc) == (5, None, {"snes_monitor": ""})


def test_a_stored_case_with_a_law_from_elsewhere_names_it():
    stored = st.Case.load(template_path("bar")).to_json().replace('"law":"power"', '"law":"swift"')
    with pytest.raises(st.InputError, match="needs the law 'swift', which this installation lacks"):
        st.Case.from_json(stored)


def test_solve_takes_a_case_file_and_load_says_what_does():
    path = template_path("paper")
    assert st.solve(str(path))["load"] == pytest.approx(st.solve(st.Case.load(path))["load"])
    with pytest.raises(st.InputError, match=r"Case\.load"):
        st.load(path)
