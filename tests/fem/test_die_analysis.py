"""The dies' own temperature, stress and wear."""

import die_analysis
import numpy as np
import pytest
from processes import IDEAL, STRESS, THERMAL, case, solved
from validation import misses

import stpod_fenicsx as st
from stpod_fenicsx.case.templates import template_path
from stpod_fenicsx.fem.mesh.array_mesh import CYCLIC_ORDER, ArrayMesh
from stpod_fenicsx.results.remarks import simulation_remarks

HOT = {"shape": "cylinder", "diameter": 20, "height": 30, "temperature": 900}
BAR = {"shape": "bar", "width": 20, "height": 30}
PRESS = {"speed": 10, "stroke": 4, "steps": 2}
COARSE = {"refinement": 0.25, "heat_transfer": 1e4, "temperature": 200}
EVERYTHING = COARSE | {"conduction": True, "stress": True, "wear": True}
CAVITY = {"profile": [[0, 17], [6, 17, 2], [7, 13, 1], [20, 13]]}


def heat_in(die, step=-1):
    """In J above 200 °C, of a round die of the default steel."""
    mesh = ArrayMesh(die.body.points, die.body.quadrilaterals[:, CYCLIC_ORDER[2]], axisymmetric=True)
    return 7800 * 500e-9 * mesh.node_volumes @ (die.body.fields["temperature"][step] - 200)


def peak(run, field, operation=0):
    return next(each for each in run.info["operations"][operation]["die_peaks"] if each["field"] == field)


@pytest.mark.parametrize("check", die_analysis.CHECKS)
def test_each_value_is_within_its_tolerance(check):
    assert misses(check()) == []


@pytest.fixture(scope="module")
def chain():
    blows = {"motion": "hammer", "energy": 30, "mass": 20, "steps": 2, "blows": 2, "pause": 0.05}
    operations = [
        {"wait": 1},
        {"name": "first", "press": PRESS, "dies": {"upper": CAVITY}},
        {"name": "rest", "wait": 0.1, "resting": True},
        {"name": "air", "wait": 0.5},
        {"name": "again", "press": blows, "dies": {"upper": CAVITY}},
    ]
    return solved(
        billet=HOT | {"temperature": 260},
        friction={"m": 0.3, "heat_share": 1},
        dies=EVERYTHING,
        operation=operations,
    )


def assert_same(run, expected, tolerance):
    pairs = [(run.fields, expected.fields)]
    for ours, theirs in zip(run.dies, expected.dies, strict=True):
        assert np.allclose(ours.body.points, theirs.body.points, rtol=0, atol=tolerance)
        pairs.append((ours.body.fields, theirs.body.fields))
    for ours, theirs in pairs:
        assert ours.keys() == theirs.keys()
        for name, values in theirs.items():
            assert np.abs(ours[name] - values).max() <= tolerance * np.abs(values).max(), name


def test_the_dies_keep_through_a_chain_the_heat_that_the_part_has_lost(chain):
    upper, lower, beneath, upper_again, lower_again = chain.dies
    assert [len(die.body.fields["temperature"]) for die in chain.dies] == [2, 2, 1, 2, 2]
    assert heat_in(beneath) > heat_in(lower) > 1
    assert heat_in(upper_again) + heat_in(lower_again) == pytest.approx(chain.info["heat_lost"], rel=0.01)
    assert (upper_again.body.fields["wear"] >= upper.body.fields["wear"]).all()
    assert beneath.body.fields.keys() == {"temperature"}
    assert beneath.body.points[:, 1].max() == pytest.approx(beneath.outline[:, 1].max())


def test_the_histories_hold_the_peaks(chain):
    stresses = [die.body.fields["effective_stress"].max() for die in chain.dies if die.operation in (1, 4)]
    assert chain["die_stress"].tolist() == [0, 0, *[max(stresses[:2])] * 4, max(stresses)]
    assert np.diff(chain["die_wear"]).min() >= 0
    assert chain["die_wear"][-1] == max(die.body.fields["wear"].max() for die in chain.dies[3:])
    assert chain["die_temperature"][0] == 200 < chain["die_temperature"][4] < chain["die_temperature"][3]
    assert [chain.units[f"die_{name}"] for name in ("stress", "temperature", "wear")] == ["MPa", "°C", "mm"]
    assert peak(chain, "effective_stress", 4)["load"] == chain.info["operations"][4]["peak_load"]
    lines = simulation_remarks(chain.info, True)
    assert any(
        f"first: Peak von Mises stress of die 'upper': {stresses[0]:.4g} MPa, at r" in x for x in lines
    )


def test_a_chain_restarted_at_every_step_is_the_same(chain, tmp_path):
    def interrupt(done, steps):
        if done < steps:
            raise KeyboardInterrupt

    for _ in chain.times[1:]:
        with pytest.raises(KeyboardInterrupt):
            st.solve(chain.case, progress=interrupt, checkpoint=tmp_path / "c", checkpoint_every=0)
    resumed = st.solve(chain.case, checkpoint=tmp_path / "c")
    assert resumed.info["operations"] == chain.info["operations"]
    assert_same(resumed, chain, 0)


@pytest.mark.slow
def test_a_chain_on_two_ranks_is_the_same(chain, mpiexec, tmp_path):
    (tmp_path / "solve.py").write_text(
        "import stpod_fenicsx as st\nfrom mpi4py import MPI\nfrom stpod_fenicsx.fem.backend import ranks\n"
        "ranks.FEWEST_CELLS_PER_RANK[2] = 1\n"
        f"run = st.solve(st.Case.from_json({chain.case.to_json()!r}))\n"
        f"MPI.COMM_WORLD.rank or run.save({str(tmp_path / 'run.vtkhdf')!r})\n"
    )
    mpiexec(2, tmp_path / "solve.py")
    assert_same(st.load(tmp_path / "run.vtkhdf"), chain, 1e-3)


@pytest.mark.parametrize("film", [1e4, 1e9])
def test_no_heat_is_lost_and_no_temperature_overshoots_at_any_film(film):
    dies = COARSE | {"conduction": True, "heat_transfer": film}
    run = solved(billet=HOT, press=PRESS, dies=dies, friction={"m": 0.3, "heat_share": 1})
    assert 2 * heat_in(run.dies[0]) == pytest.approx(run.info["heat_lost"], rel=1e-6)
    assert 199 < run.dies[0].body.fields["temperature"].min() < run["die_temperature"].max() < 900


def test_a_die_gets_the_heat_of_friction_that_the_part_does_not():
    dies = COARSE | {"conduction": True, "heat_transfer": 0}
    material = IDEAL | THERMAL | {"taylor_quinney": 0}
    run = solved(press=PRESS, dies=dies, material=material, friction={"m": 0.3, "heat_share": 0.25})
    assert 2 * heat_in(run.dies[0]) == pytest.approx(3 * run.info["heat_made"], rel=1e-6)
    assert "heat_transfer is 0" in " ".join(run.info["notices"])


def test_an_idle_die_cools_in_the_air_and_another_shape_starts_anew():
    dies = COARSE | {"conduction": True, "heat_transfer": 0, "width": 30, "material": {"conductivity": 1e5}}
    touch = {"press": {"speed": 1e3, "stroke": 0.1, "steps": 1}}
    operations = [touch, {"wait": 100}, touch, touch | {"dies": {"upper": CAVITY, "mirror": True}}]
    run = solved(dies=dies, ambient={"convection": 100}, operation=operations)
    exposed, volume = np.pi * 15**2 + 2 * np.pi * 15 * 15, np.pi * 15**3
    exact = 20 + 180 * np.exp(-100 * exposed * 100 / (7800 * 500e-3 * volume))
    assert run["die_temperature"] == pytest.approx([200, exact, exact, 200], rel=0.01)


def test_stress_and_wear_leave_the_part_alone_and_nothing_is_kept_unasked():
    process = {"press": PRESS, "friction": {"m": 0.3}}
    plain, asked = solved(**process), solved(dies={"upper": {"stress": True, "wear": True}}, **process)
    assert asked.fields.keys() - plain.fields.keys() == {"die_stress", "die_wear"}
    assert all(np.array_equal(asked[name], values) for name, values in plain.fields.items())
    assert plain.dies[0].body is None


def test_a_mirrored_half_and_the_whole_agree():
    process = {"billet": HOT, "friction": {"m": 0.3}}
    half = solved(press=PRESS, dies=EVERYTHING | {"refinement": 1}, **process)
    whole = solved(press=PRESS | {"moving": "upper"}, dies=EVERYTHING | {"refinement": 1}, **process)
    assert (len(half.dies), len(whole.dies)) == (1, 2)
    for name in ("die_stress", "die_temperature", "die_wear"):
        assert whole[name] == pytest.approx(half[name], rel=0.01)


def test_a_chosen_step_has_that_steps_load():
    press = {"speed": 10, "stroke": 18, "steps": 3}
    run = solved(press=press, dies={"stress": 1, "width": 20 * 1.25**0.5})
    assert peak(run, "effective_stress")["load"] == run["load"][0]
    assert run["die_stress"][-1] == pytest.approx(STRESS, rel=0.01)
    assert "raise dies.upper.width" in " ".join(run.info["notices"])
    stopped = solved(press=press | {"max_load": 35e3}, dies={"stress": 3})
    assert "is that of step 1" in " ".join(stopped.info["notices"])


def test_a_side_thrust_is_borne_by_the_back():
    """Were the die held at one point, the stress there would be the peak."""
    slope = {"profile": [[-20, 14], [20, 16]], "stress": True}
    run = solved(billet=BAR, friction={"m": 0.5}, press=PRESS, dies={"upper": slope, "align": True})
    body = run.dies[0].body
    back = body.fields["effective_stress"][body.points[:, 1] == body.points[:, 1].max()]
    mean_pressure = run["load"][-1] / 40
    assert 0.2 * mean_pressure < back.min() < back.max() < 2 * mean_pressure


def test_the_peak_in_the_gears_fillet_has_converged():
    gear = st.Case.load(template_path("gear"))
    coarse, fine = (st.solve(gear.with_values({"dies.refinement": n})) for n in (1, 2))
    assert coarse["die_stress"][-1] == pytest.approx(fine["die_stress"][-1], rel=0.01)
    assert "peak stress" not in " ".join(coarse.info["notices"])


@pytest.mark.parametrize(
    ("radius", "notice"), [(0, "at (10.5, 15) mm, is in a sharp corner"), (1, "is where the contact ends")]
)
def test_a_peak_that_depends_on_the_cells_is_named(radius, notice):
    upper = {"profile": [[0, 15], [10.5, 15, radius], [11.5, 3.5, 1], [25, 3.5]], "stress": True}
    dies = {"upper": upper, "mirror": True, "align": True}
    run = solved(press=PRESS | {"stroke": 5}, dies=dies, mesh={"cells": 8})
    assert notice in " ".join(run.info["notices"])


RING = {"diameter": 80, "radial_interference": 0.05}
BLOCK, SLAB = BAR | {"shape": "block", "depth": 20}, {"extrude": 40}
WEDGE = {"outline": [[0, 15], [20, 15], [9, 30]]}


@pytest.mark.parametrize(
    ("dies", "billet", "message"),
    [
        ({"stress": 3}, HOT, "operation.hit.dies.upper.stress is step 3, but press.steps is 2"),
        ({"stress": 0}, HOT, "operation.hit.dies.stress = 0 must be true"),
        ({"stress": 1.5}, HOT, "operation.hit.dies.stress = 1.5 must be true"),
        ({"material": {"youngs_modulus": 210}}, HOT, r"hit.dies.material.youngs_modulus = 210 .*\(MPa\)"),
        ({"material": {"hardnes": 50}}, HOT, "unknown key 'operation.hit.dies.material.hardnes'"),
        ({"upper": CAVITY | {"width": 50}}, HOT, "operation.hit.dies.upper. has a width"),
        ({"stress": True, "rings": [RING]}, HOT, "operation.hit.dies.upper is flat, so its rings need"),
        ({"stress": True, "rings": [RING], "width": 90}, HOT, "hit.dies.upper.rings.0.diameter, 80 mm"),
        ({"stress": True, "rings": [RING], "width": 40}, BAR, "hit.dies.upper.rings need a round die"),
        ({"stress": True, "rings": [RING, RING]}, HOT, "hit.dies.rings = .* from the inside out"),
        ({"stress": True, "upper": {"outline": [[0, 15], [20, 15], [9, 30]]}}, HOT, "needs a flat back"),
        ({"wear": True}, BLOCK | {"plane_strain": True}, "hit.dies.upper cannot be .* use shape = 'bar'"),
        ({"wear": True, "refinement": 4}, BLOCK, "hit.dies.upper.refinement is 4, and in 3D at most 3"),
        ({"stress": True, "rings": [RING], "upper": CAVITY | SLAB}, BLOCK, "rings need one cylindrical wall"),
        ({"stress": True, "upper": WEDGE | SLAB}, BLOCK, "hit.dies.upper.stress needs a flat back"),
    ],
)
def test_wrong_input_is_refused_before_any_computing(dies, billet, message):
    operations = [{"wait": 1}, {"name": "hit", "press": PRESS, "dies": dies}]
    with pytest.raises(st.InputError, match=message):
        wrong = case(billet=billet, operation=[{"wait": 1}]).with_values({"operation": operations})
        st.solve(wrong, progress=lambda *_: pytest.fail("it began"))


def test_two_rings_of_one_steel_add_their_fits():
    """A fit δ at radius b in a tube from a to c gives the bore the stress −Eδ (c² − b²) / b (c² − a²)."""
    rings = [{"diameter": 100, "radial_interference": 0.05}, {"diameter": 160, "radial_interference": 0.1}]
    insert = {"outline": [[20, -2], [30, -2], [30, 2], [20, 2]], "moves_with": "upper", "stress": True}
    body = solved(press=PRESS, dies={"insert": insert | {"rings": rings}}).dies[2].body
    exact = -215e3 * (0.05 * (80**2 - 30**2) / 30 + 0.1 * (80**2 - 50**2) / 50) / (80**2 - 20**2)
    assert body.fields["hoop_stress"][body.points[:, 0] == 20] == pytest.approx(exact, rel=0.01)
