"""Several operations, presses that feel the load, and further dies."""

import numpy as np
import processes
import pytest
from processes import HEIGHT, IDEAL, RADIUS, STRESS, THERMAL, VOLUME, case, solved
from validation import misses

import stpod_fenicsx as st
from stpod_fenicsx.results.operations import dies_at

PUNCH = {"upper": {"profile": [[0, 15], [5, 15, 2], [7, 19, 2], [30, 19]]}}
UPSET = {"name": "upset", "press": {"speed": 10, "gap": 20, "steps": 2}}
HAMMER = {"motion": "hammer", "energy": 100, "mass": 20, "steps": 4}


@pytest.mark.parametrize("check", processes.CHECKS)
def test_each_value_is_within_its_tolerance(check):
    assert misses(check()) == []


@pytest.fixture(scope="module")
def chain():
    indent = {"name": "indent", "dies": PUNCH, "press": {"speed": 10, "stroke": 3, "steps": 3}}
    operations = [{"wait": 2, "steps": 2}, UPSET, indent, {"wait": 1, "resting": True}, {"flip": True}]
    operations += [HAMMER_BLOWS, {"trim": {"outside": 11, "inside": 2}}]
    billet = {"shape": "cylinder", "diameter": 20, "height": 30, "temperature": 900}
    return solved(billet=billet, operation=operations, friction={"m": 0.3}, dies={"heat_transfer": 1e4})


HAMMER_BLOWS = {"name": "flatten", "press": HAMMER | {"energy": 40, "blows": 2, "pause": 0.5, "steps": 3}}


def test_a_chain_is_one_run(chain, tmp_path):
    assert chain["operation"].tolist() == [0, 0, 1, 1, 2, 2, 2, 3, 4, 5, 5, 5, 6]
    assert chain["stroke"][:9] == pytest.approx([0, 0, 5, 10, 1, 2, 3, 0, 0])
    assert chain.times[:8] == pytest.approx([1, 2, 2.5, 3, 3.1, 3.2, 3.3, 4.3])
    assert np.diff(chain.times).min() > 0
    assert chain["volume"][:-1] == pytest.approx(1, abs=1e-3)
    assert chain["volume"][-1] == pytest.approx(1 - chain.info["operations"][-1]["trimmed"], abs=1e-3)
    assert chain["load_lower"] == pytest.approx(chain["load"], rel=1e-3)
    chain.save(tmp_path / "chain.vtkhdf")
    stored = st.load(tmp_path / "chain.vtkhdf")
    assert stored.case == chain.case
    assert [die.attributes() for die in stored.dies] == [die.attributes() for die in chain.dies]


def test_each_steps_dies_touch_the_part(chain):
    counts = [len(dies_at(chain, step)) for step in range(len(chain.times))]
    assert counts == [0, 0, 2, 2, 2, 2, 2, 1, 0, 2, 2, 2, 0]
    for step, mesh in enumerate(chain.working):
        for die in dies_at(chain, step):
            assert die.clearance(mesh.points, 0)[0].min() == pytest.approx(0, abs=0.02), (step, die.name)


def test_a_flip_carries_every_field_with_its_material_point(chain):
    before, after = chain["position"][7:9]
    assert after[:, 0] == pytest.approx(before[:, 0], abs=0.03)
    assert np.ptp(after[:, 1] + before[:, 1]) < 0.06
    for name in ("strain", "damage", "temperature"):
        assert chain[name][8] == pytest.approx(chain[name][7], rel=1e-9, abs=1e-12), name


@pytest.mark.parametrize(
    "billet",
    [
        {"shape": "cylinder", "diameter": 20, "height": 30},
        {"shape": "bar", "width": 20, "height": 30},
        {"shape": "block", "width": 20, "depth": 16, "height": 30},
    ],
)
def test_turning_the_part_over_equals_swapping_its_dies(billet):
    def blow(rough, **more):
        return {
            "press": {"speed": 10, "stroke": 4, "steps": 1},
            "dies": {rough: {"friction": {"m": 0.8}}},
        } | more

    hardening = {"billet": billet, "material": IDEAL | THERMAL | {"hardening": 300}, "mesh": {"cells": 3}}
    turned = solved(operation=[blow("upper"), blow("upper", flip=True)], **hardening)
    swapped = solved(operation=[blow("upper"), blow("lower")], **hardening)
    same = solved(operation=[blow("upper"), blow("upper")], **hardening)
    assert turned["strain"] == pytest.approx(swapped["strain"], abs=1e-4)
    assert np.abs(turned["strain"] - same["strain"]).max() > 0.02


def test_a_trim_keeps_the_fields_of_what_stays(chain):
    before, after = chain["position"][-2:]
    stays = (before[:, 0] > 2.5) & (before[:, 0] < 10.5)
    assert after[stays] == pytest.approx(before[stays], abs=0.1)
    assert chain["temperature"][-1, stays] == pytest.approx(chain["temperature"][-2, stays], abs=15)
    assert chain.working[-1].points[:, 0].min() == pytest.approx(2, abs=0.02)
    assert chain.working[-1].points[:, 0].max() == pytest.approx(11, abs=0.02)


def test_a_chain_restarted_at_every_step_is_the_same(chain, tmp_path):
    def interrupt(done, steps):
        if done < steps:
            raise KeyboardInterrupt

    for _ in chain.times[1:]:
        with pytest.raises(KeyboardInterrupt):
            st.solve(chain.case, progress=interrupt, checkpoint=tmp_path / "c", checkpoint_every=0)
    with pytest.warns(st.Notice, match="going on from step 12 of 13"):
        resumed = st.solve(chain.case, checkpoint=tmp_path / "c")
    assert resumed.info["operations"] == chain.info["operations"]
    for name, expected in chain.fields.items():
        assert np.array_equal(resumed[name], expected), name


@pytest.mark.slow
def test_a_chain_on_two_ranks_is_the_same(chain, mpiexec, tmp_path):
    (tmp_path / "case.json").write_text(chain.case.to_json())
    (tmp_path / "solve.py").write_text(
        "import stpod_fenicsx as st\nfrom mpi4py import MPI\nfrom stpod_fenicsx.fem.backend import ranks\n"
        "ranks.FEWEST_CELLS_PER_RANK[2] = 1\n"
        "run = st.solve(st.Case.from_json(open('case.json').read()), shared='shared')\n"
        "MPI.COMM_WORLD.rank or run.save('run.vtkhdf')\n"
    )
    mpiexec(2, "solve.py", cwd=tmp_path)
    assert st.load(tmp_path / "run.vtkhdf")["load"] == pytest.approx(chain["load"], rel=2e-3)


def test_cases_that_begin_alike_compute_that_once(chain, tmp_path):
    other, steps = chain.case.with_values({"operation.flatten.press.energy": 60}), []
    st.solve(chain.case, shared=tmp_path)
    second = st.solve(other, shared=tmp_path, progress=lambda done, _: steps.append(done))
    assert steps == [10, 11, 12, 13]
    assert second.case == other
    assert np.array_equal(second["load"], st.solve(other)["load"])
    steps.clear()
    st.solve(
        other.with_values({"billet.temperature": 950}),
        shared=tmp_path,
        progress=lambda done, _: steps.append(done),
    )
    assert steps[0] == 1


def test_a_gap_is_the_least_distance_left_whatever_the_billets_height():
    for height in (24, 30):
        billet = {"shape": "cylinder", "diameter": 20, "height": height}
        run = solved(billet=billet, dies=PUNCH | {"align": True}, press={"speed": 10, "gap": 20, "steps": 2})
        upper, lower = dies_at(run, -1)
        assert upper.outline[:, 1].min() - lower.outline[:, 1].max() == pytest.approx(20)


def test_a_hammer_stops_at_the_gap_and_says_how_many_blows_it_needed():
    run = solved(press=HAMMER | {"gap": 20, "blows": 10})
    (forge,), work = run.info["operations"], STRESS * VOLUME * np.log(HEIGHT / 20) / 1000
    assert (forge["stop"], len(forge["blows"]), len(run.times)) == ("gap", np.ceil(work / 100), 4)
    assert forge["energy"] == pytest.approx(work, rel=2e-3)
    with pytest.warns(st.Notice, match=r"spent its energy 4\.2\d mm short"):
        st.solve(case(press=HAMMER | {"gap": 20, "blows": 2}))


def test_a_slowing_press_has_its_peak_load_between_two_steps():
    viscous = IDEAL | THERMAL | {"rate_exponent": 0.15}
    crank = {"motion": "crank", "crank_radius": 50, "strokes_per_minute": 60, "stroke": 27, "steps": 3}
    run = solved(material=viscous, press=crank, mesh={"cells": 2, "remesh": False})
    lift = np.linspace(1e-4, 27, 100_000)
    height, speed = HEIGHT - 27 + lift, 2 * np.pi * np.sqrt(lift * (100 - lift))
    exact = (STRESS * (speed / height) ** 0.15 * VOLUME / height).max()
    assert run["load"].max() < 0.8 * exact
    assert run.info["operations"][0]["peak_load"] == pytest.approx(exact, rel=0.01)


def test_the_contact_pressure_on_a_smooth_die_is_the_flow_stress():
    run = solved(press={"speed": 10, "stroke": 3, "steps": 1, "moving": "upper"})
    on_a_die = np.abs(run.points[:, 1]) == HEIGHT / 2
    inner = run.points[:, 0] < RADIUS
    assert run["contact_pressure"][-1, on_a_die & inner] == pytest.approx(STRESS, rel=1e-3)
    assert not run["contact_pressure"][-1, ~on_a_die].any()
    assert run["position"][-1, :, 1].min() == pytest.approx(-HEIGHT / 2)


def test_the_side_thrust_of_a_smooth_sloping_die_follows_from_its_slope():
    dies = {"upper": {"profile": [[-40, 13], [40, 17]], "friction": {"m": 0}}, "align": True}
    bar = {"shape": "bar", "width": 20, "height": 10}
    run = solved(billet=bar, dies=dies, friction={"m": 0.6}, press={"speed": 10, "stroke": 2, "steps": 1})
    assert run["thrust_upper"] == pytest.approx(-0.05 * run["load"], rel=1e-3)
    assert run["thrust_lower"] == pytest.approx(-run["thrust_upper"], abs=2e-3 * run["load"][0])


def test_a_mandrel_keeps_a_rings_bore():
    ring = {"shape": "ring", "diameter": 40, "inner_diameter": 20, "height": 12}
    mandrel = {"outline": [[0, -20], [10, -20], [10, 40, 2], [0, 40]], "moves_with": "lower"}
    values = {"billet": ring, "friction": {"m": 0.8}, "press": {"speed": 10, "stroke": 4, "steps": 2}}
    free, held = solved(**values), solved(dies={"mandrel": mandrel}, **values)
    assert free["position"][-1, :, 0].min() < 9
    assert held["position"][-1, :, 0].min() == pytest.approx(10, abs=0.02)
    assert held["load_lower"] + held["load_mandrel"] == pytest.approx(held["load"], rel=1e-3)


def test_a_press_with_a_load_limit_stops_when_a_closed_die_fills():
    container = {"outline": [[12, -40], [20, -40], [20, 40], [12, 40]], "moves_with": "lower"}
    run = solved(
        dies={"container": container}, press={"speed": 10, "stroke": 15, "steps": 3, "max_load": 1e6}
    )
    assert run["stroke"][-1] == pytest.approx(HEIGHT * (1 - (RADIUS / 12) ** 2), abs=0.06)
    assert run.info["operations"][0]["stop"] in ("full", "max_load")


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (
            {"press": {"speed": 10, "gap": 25}},
            r"operation.last.press.gap of 25 mm cannot be reached.*20 mm apart",
        ),
        ({"press": HAMMER | {"stiffness": 1e3}}, "blow 1 moves nothing.*the frame takes up the energy"),
        (
            {"press": {"speed": 10, "stroke": 2, "max_load": 1e4}},
            "moves nothing.*operation.last.press.max_load",
        ),
        ({"trim": {"inside": 30}}, "operation.last.trim leaves nothing"),
    ],
)
def test_what_cannot_be_done_says_so_and_keeps_the_operations_done(second, message):
    with pytest.raises(st.SolveError, match=f"stopped in operation 'last'.*{message}") as stopped:
        solved(operation=[UPSET, second | {"name": "last"}])
    assert stopped.value.run["stroke"] == pytest.approx([5, 10])


def test_the_peak_load_and_the_moment_of_die_stress_are_the_rams():
    ring = {"outline": [[6, 21], [20, 21], [20, 30], [6, 30]]}
    punch = {"outline": [[0, 15], [6, 15, 2], [6, 30], [0, 30]], "moves_with": "upper", "stress": True}
    run = solved(dies={"upper": ring, "punch": punch}, press={"speed": 10, "stroke": 2, "steps": 2})
    assert not run["load"].any()
    assert run.info["operations"][0]["peak_load"] == pytest.approx(run["load_lower"].max(), rel=2e-3)
    assert run["die_stress"][-1] > run["load_punch"].max() / (np.pi * 6**2)


def test_a_floating_container_is_full_as_a_fixed_one_is():
    container = {"outline": [[11, -40], [20, -40], [20, 40], [11, 40]], "spring": {}}
    with pytest.raises(st.SolveError, match="the die is full") as stopped:
        solved(dies={"container": container}, press={"speed": 10, "stroke": 8, "steps": 2, "moving": "upper"})
    assert stopped.value.run.info["full"]["stroke"] == pytest.approx(
        HEIGHT * (1 - (RADIUS / 11) ** 2), abs=0.01
    )


def test_a_furnace_that_can_pass_no_heat_gets_a_notice():
    with pytest.warns(st.Notice, match="'furnace', the part exchanges no heat"):
        st.solve(case(operation=[{"name": "furnace", "wait": 600, "ambient": {"temperature": 1200}}]))
