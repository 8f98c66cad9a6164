"""Flow solves of a 3D block, in one step that has three of them. Prints a table of docs/performance.md.

It takes a quarter of an hour, and 6 GB.
"""

from solver import mean_iterations, measure, row, table

STEP = {"press.steps": 1, "press.reduction": 0.005}
HEXAHEDRA = STEP | {"mesh.cells": 32}
TETRAHEDRA = STEP | {"mesh": {"tetrahedra": True, "size": 0.73}}
TEN_TIMES = STEP | {"mesh": {"tetrahedra": True, "size": 0.33}}
ROWS = [  # name, values, ranks, repeats
    ("hexahedra, CG on recycled MUMPS factors", HEXAHEDRA, 1, 1),
    ("tetrahedra, GMRES on two levels", TETRAHEDRA, 1, 3),
    ("the same on two ranks", TETRAHEDRA, 2, 3),
    ("the same on one rank, ten times the mesh", TEN_TIMES, 1, 1),
]

if __name__ == "__main__":
    table(
        "cells and linear solver", "nodes", "one flow solve", "Newton iterations", "whole run", "peak memory"
    )
    for name, values, ranks, repeats in ROWS:
        result = measure("block", values, repeats, ranks)
        solve = f"{result['flow'] / len(result['iterations']):.1f} s"
        whole, memory = f"{result['total']:.0f} s", f"{result['MB']:.0f} MB"
        row(name, f"{result['nodes']:,}", solve, mean_iterations(result), whole, memory)
