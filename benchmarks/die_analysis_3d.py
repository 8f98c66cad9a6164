"""3D dies against closed forms and against their axisymmetric twin. Prints a table of docs/dies.md."""

from collections.abc import Iterator

import numpy as np
from processes import HEIGHT, IDEAL, RADIUS, STRESS, THERMAL, solved
from scipy.interpolate import griddata
from scipy.special import erfcx
from validation import Row, print_rows

import stpod_fenicsx as st

BLOCK = {"shape": "block", "width": 2 * RADIUS, "depth": 2 * RADIUS, "height": HEIGHT}


def on_face(run: st.Run, field: str, places: np.ndarray) -> np.ndarray:
    """At places (places, 2) of the first die's flat face; by step too, if the field has steps."""
    body = run.dies[0].body
    height = run.dies[0].direction * body.points[:, 2]
    face = height > height.max() - 1e-9
    return griddata(body.points[face, :2], body.fields[field].T[face], places)


def uniform_pressure() -> Iterator[Row]:
    """A flat die just as wide as the frictionless block has become is in uniaxial compression."""
    dies = {"stress": True, "width": 2 * RADIUS * np.sqrt(1.25), "refinement": 0.5}
    for cells, mesh in (("hexahedra", {"cells": 4}), ("tetrahedra", {"size": 5, "tetrahedra": True})):
        press = {"speed": 10, "stroke": HEIGHT / 5, "steps": 2}
        ours = solved(billet=BLOCK, mesh=mesh, press=press, dies=dies).dies[0].body.fields["effective_stress"]
        yield Row(f"uniform pressure, block of {cells}", "von Mises stress, every node, MPa", ours, STRESS, 1)


def shrink_fit() -> Iterator[Row]:
    """Lamé's rings of radii 20, 40 and 80 mm with free ends. The billet does not reach them."""
    insert = {
        "outline": [[20, -2], [40, -2], [40, 2], [20, 2]],
        "revolve": True,
        "moves_with": "lower",
        "stress": True,
        "material": {"youngs_modulus": 210e3},
        "rings": [{"diameter": 160, "radial_interference": 0.08}],
    }
    run = solved(mesh={"size": 6}, press={"speed": 1, "stroke": 1, "steps": 1}, dies={"insert": insert})
    body = run.dies[2].body
    radius, hoop = np.hypot(*body.points[:, :2].T), body.fields["hoop_stress"]
    yield Row("shrink fit", "hoop stress at the bore, every node, MPa", hoop[radius < 20.01], -336, 3)
    in_the_ring = (radius > 40.001) & (radius < 40.01)
    yield Row("shrink fit", "hoop stress inside the ring, every node, MPa", hoop[in_the_ring], 210, 3)


def _resting(case: str, cells: int, constants: dict[str, float]) -> Iterator[Row]:
    """With effusivities e = √(kρc), each surface goes to the same weighted mean as 1 − erfcx(h √t Σ 1/e)."""
    steel = {"conductivity": 25, "density": 7800, "specific_heat": 500}
    dies = {"temperature": 200, "heat_transfer": 11_000, "conduction": True, "material": steel}
    run = solved(
        billet=BLOCK | {"width": 40, "depth": 40, "height": 12, "temperature": 1100},
        mesh={"cells": cells},
        material=IDEAL | constants,
        dies=dies | {"width": 40, "thickness": 10},
        operation=[{"wait": 1, "steps": 10, "resting": True}],
    )
    billet, die = (np.sqrt(np.prod(list(each.values()))) for each in (constants, steel))
    mean = (1100 * billet + 200 * die) / (billet + die)
    done = 1 - erfcx(dies["heat_transfer"] * np.sqrt([0.1, 1.0]) * (1 / billet + 1 / die))
    rise = on_face(run, "temperature", np.array([[3, 3], [4, 14], [10, 10], [17, 6]]))[:, [0, 9]] - 200
    yield Row(case, "die's rise at 4 places, at 0.1 and 1 s, K", rise, (mean - 200) * done, 3)
    fall = 1100 - run["temperature"][[0, 9]][:, run.points[:, 2] == -6].T
    yield Row(case, "billet's fall at 0.1 and 1 s, every node, K", fall, (1100 - mean) * done, 3)


def half_spaces() -> Iterator[Row]:
    """The billet's cells are 0.5 mm deep."""
    yield from _resting("two half-spaces", 12, {"conductivity": 28, "density": 7850, "specific_heat": 650})


def reservoir() -> Iterator[Row]:
    """A billet that hardly cools tests the die alone, whose cells are then several mm wide."""
    yield next(_resting("under a reservoir", 2, {"conductivity": 1e5, "density": 3e4, "specific_heat": 1e5}))


def frictionless_wear() -> Iterator[Row]:
    """A block spreads alike in x and y, so at a place that it covers from the start it slides r ln √2."""
    run = solved(
        billet=BLOCK,
        mesh={"cells": 6},
        press={"speed": 10, "stroke": HEIGHT / 2, "steps": 10},
        dies={"wear": True, "material": {"hardness": 40, "wear_coefficient": 1e-2}},
    )
    places = np.array([[5, 2], [3, 6], [6, 6], [2, 7]])
    exact = 1e-2 * STRESS / 40**2 * np.hypot(*places.T) * np.log(np.sqrt(2))
    yield Row(
        "frictionless upsetting", "wear at 4 places, µm", 1e3 * on_face(run, "wear", places), 1e3 * exact, 3
    )


def ringed_twin() -> Iterator[Row]:
    """A die with a filleted recess in two rings, as a quarter in 3D and as a section."""
    rings = [{"diameter": 64, "radial_interference": 0.03}, {"diameter": 90, "radial_interference": 0.05}]
    die = {"outline": [[0, 15], [14, 15, 3], [14, 10], [22, 10], [22, 30], [0, 30]], "rings": rings}
    solid, section = (
        solved(
            mesh={"size": size},
            friction={"m": 0.2},
            press={"speed": 10, "stroke": 1, "steps": 1},
            dies={"upper": die | {"revolve": revolve}, "mirror": True, "stress": True, "refinement": fine},
        )
        .dies[0]
        .body.fields
        for size, revolve, fine in ((4, True, 0.7), (1, None, 1))
    )
    for name, quantity, extreme in (
        ("effective_stress", "peak von Mises stress, MPa", np.max),
        ("hoop_stress", "greatest hoop stress, MPa", np.max),
        ("hoop_stress", "least hoop stress, MPa", np.min),
    ):
        yield Row("two rings, against the twin", quantity, extreme(solid[name]), extreme(section[name]), 3)


def twin() -> Iterator[Row]:
    """A hot disc with a boss and flash, as a quarter in 3D and as a section with cells of 1 mm."""
    profile = [[0, 9], [8, 9, 4], [13, 4.5, 5], [25, 4.5, 3], [29, 1.5, 3], [60, 1.5]]
    dies = {"mirror": True, "align": True, "temperature": 200, "heat_transfer": 11_000}
    dies |= {"stress": True, "wear": True, "conduction": True}
    solid, section = (
        solved(
            billet={"shape": "cylinder", "diameter": 36, "height": 30, "temperature": 1100},
            mesh={"size": size},
            material=IDEAL | THERMAL | {"rate_exponent": 0.15},
            friction={"m": 0.3},
            dies=dies | {"upper": {"profile": profile, "revolve": revolve}},
            press={"speed": 40, "stroke": 21, "steps": 21},
        )
        for size, revolve in ((3, True), (1, None))
    )
    for name, quantity, unit, offset in (
        ("load", "load, kN", 1e-3, 0),
        ("die_stress", "peak von Mises stress, MPa", 1, 0),
        ("die_temperature", "peak rise in temperature, K", 1, 200),
        ("die_wear", "peak wear, nm", 1e6, 0),
    ):
        ours, theirs = (unit * (run[name].max() - offset) for run in (solid, section))
        yield Row("hot disc, against the twin", quantity, ours, theirs, 5)


CHECKS = (uniform_pressure, shrink_fit, frictionless_wear)
SLOW_CHECKS = (reservoir, half_spaces, ringed_twin, twin)

if __name__ == "__main__":
    print_rows(row for check in (*CHECKS, *SLOW_CHECKS) for row in check())
