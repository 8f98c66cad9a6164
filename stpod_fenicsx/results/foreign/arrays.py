"""A run from bare arrays, whose names and lengths must tell the times, the mesh and the axes."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import permutations, takewhile

import numpy as np

from stpod_fenicsx.errors import InputError, notify
from stpod_fenicsx.results.cells import Cells
from stpod_fenicsx.results.foreign.frames import Arrays, grid_cells, point_cloud
from stpod_fenicsx.results.foreign.options import Reading, choose
from stpod_fenicsx.results.run import Run

_TIMES = ("times", "time", "t", "tt", "tspan")
POINTS = ("points", "nodes", "coordinates", "coords", "vertices")
_CELLS = ("cells", "triangles", "elements", "connectivity", "faces", "quads", "tetrahedra")
MESH_NAMES = (*POINTS, *_CELLS, "geometry", "topology", "x", "y", "z", "xx", "yy", "zz")
_MESHGRIDS = (("x", "y", "z"), ("X", "Y", "Z"), ("xx", "yy", "zz"), ("XX", "YY", "ZZ"))
# by dimension and number of nodes
_VTK_TYPES = {(1, 2): 3, (2, 3): 5, (2, 4): 9, (2, 6): 22, (3, 4): 10, (3, 8): 12, (3, 10): 24}
_MOST_COMPONENTS = 9
_LIKELIEST_AXES = ("yx", "yxz", "xyz", "zyx")  # meshgrid's order, in MATLAB and NumPy, comes first

type _Grid = tuple[tuple[int, ...], str]  # the shape of an array of nodes, and the names of its axes


def run_from_arrays(stored: Arrays, reading: Reading) -> Run:
    options = reading.options
    renamed = options.new_names(stored)
    variables = {renamed[name]: values for name, values in stored.items()}
    asked = {
        name: variables.pop(name) for name in choose(variables, options) if name in (options.fields or ())
    }
    times = _take_times(variables, reading)
    points, grid = _take_points(variables, asked, times, reading)
    cells = None if points is None else _take_cells(variables, points, reading)
    variables = asked or {name: variables[name] for name in choose(variables, options)}
    largest = max(variables.values(), key=np.size)
    times = _times_of(largest, times, points, grid, reading)
    if reading.step_axis is None:  # the other arrays follow the largest, where their shapes leave a choice
        reading.step_axis = _step_axis(largest.shape, len(times), reading.steps_first)
    by_step = {name: _by_step(values, len(times), reading.steps_first) for name, values in variables.items()}
    unplaced = points is None
    if points is None:
        widest = max((v for v in by_step.values() if v is not None), key=np.size, default=times)
        points = np.arange(float(_count_nodes(widest.shape[1:])))[:, None]
        reading.mesh = "not stated, so the nodes are numbered along a line"
    run = Run(times, points, cells or (grid_cells(*grid) if grid else point_cloud(len(points))), {})
    for old, name in renamed.items():
        if name not in by_step:
            continue
        values, shape = by_step[name], variables[name].shape
        if values is not None and not _is_transposed(values, grid) and _add_field(run, name, values):
            kind = (
                "a history" if values.ndim == 1 else "cell values" if name in run.on_cells else "nodal values"
            )
            last = _step_axis(shape, len(times), reading.steps_first) == -1
            steps = f", with the steps {'last' if last else 'first'}" * (len(times) > 1 and values.ndim > 1)
            reading.fields[name] = f"the array '{old}' as {kind}{steps}"
            continue
        misfit = f"'{name}' has shape {shape}, which does not fit {len(points)} nodes and {len(times)} steps"
        if asked or variables[name] is largest:
            raise InputError(f"{misfit}; save it as (nodes, steps), or choose others with --field")
        hint = f"; --rename {name}=points or {name}=x makes it the mesh" * (unplaced and bool(shape))
        notify(f"{misfit}, and is left out{hint}")
    return run


def _is_transposed(values: np.ndarray, grid: _Grid | None) -> bool:
    """Whether the array has the lengths of the grid's axes, in nodes or in cells, but in another order."""
    if grid is None:
        return False
    shape, of_cells = values.shape[1 : 1 + len(grid[0])], tuple(size - 1 for size in grid[0])
    return any(shape != right and sorted(shape) == sorted(right) for right in (grid[0], of_cells))


def _add_field(run: Run, name: str, values: np.ndarray) -> bool:
    if values.ndim == 1:
        run.fields[name] = values
    elif (on_nodes := _over(values, len(run.points))) is not None:
        run.fields[name] = on_nodes
    elif (on_cells := _over(values, len(run.cells))) is not None:
        run.fields[name], run.on_cells = on_cells, (*run.on_cells, name)
    return name in run


def _named(variables: Arrays, names: tuple[str, ...]) -> str | None:
    return next(
        (key for name in names for key in variables if key.lower() == name and variables[key].ndim), None
    )


def time_name(variables: Arrays) -> str | None:
    """The list of times among the arrays. A capital T is a temperature more often than a time."""
    keys = (key for name in _TIMES for key in variables if key.lower() == name and key != "T")
    return next((key for key in keys if variables[key].squeeze().ndim <= 1), None)


def _take_times(variables: Arrays, reading: Reading) -> np.ndarray | None:
    given = reading.options.times
    if isinstance(given, str) and given in variables:
        _split_space_and_time(variables, given, reading)
        reading.take_users_times(f"the array '{given}'")
        return variables.pop(given).real.astype(float).ravel()
    if "t" in variables:
        _split_space_and_time(variables, "t", reading)
    if key := time_name(variables):
        stated = variables.pop(key).real.astype(float).ravel()
        if not reading.times_are_the_users:
            reading.times = f"the array '{key}'"
            return stated
    return reading.step_times


def _split_space_and_time(variables: Arrays, key: str, reading: Reading) -> None:
    """Where one `meshgrid` spans space and time, leave a list of times and the coordinates of one step."""
    times = variables[key]
    changing = [axis for axis in range(times.ndim) if np.diff(times, axis=axis).any()]
    if times.squeeze().ndim < 2 or changing not in ([0], [times.ndim - 1]):
        return
    axis = 0 if changing == [0] else -1
    for name in (name for name in variables if name != key and name.lower() in MESH_NAMES):
        if variables[name].shape == times.shape and not np.diff(variables[name], axis=axis).any():
            variables[name] = variables[name].take(0, axis)
            variables[key] = np.moveaxis(times, axis, 0).reshape(times.shape[axis], -1)[:, 0]
            reading.step_axis = axis


def _take_points(
    variables: Arrays, asked: Arrays, times: np.ndarray | None, reading: Reading
) -> tuple[np.ndarray | None, _Grid | None]:
    """From one array, or from x, y and z: lists of equal length, the axes of a grid, or its coordinates."""
    paired = ("geometry",) * bool(_named(variables, ("topology",)))
    if key := _named(variables, (*POINTS, *paired)):
        reading.mesh = f"nodes from the array '{key}'"
        points = variables.pop(key)
        points = points.reshape(len(points), -1)
        points = points.T if points.shape[1] > 3 else points
        if points.shape[1] > 3:
            raise InputError(f"its points have shape {points.T.shape}; save them as (nodes, 1 to 3)")
        return points.astype(float), None
    for keys in (spelling[:count] for spelling in _MESHGRIDS for count in (3, 2)):
        shapes = {variables[name].shape if name in variables else () for name in keys}
        if len(shapes) == 1 and len(shape := shapes.pop()) == len(keys) and _is_meshgrid(variables, keys):
            reading.mesh = f"a grid from the arrays {_listed(keys)}"
            points = np.column_stack([variables.pop(name).ravel() for name in keys])
            for name, column in zip("xyz", points.T, strict=False):
                if name in variables and np.array_equal(np.unique(variables[name]), np.unique(column)):
                    del variables[name]  # the axis from which the grid was made
            return points.astype(float), (shape, "xyz"[: len(shape)])
    names = "".join(takewhile(lambda name: name in variables and variables[name].squeeze().ndim == 1, "xyz"))
    others = [values for name, values in (asked or variables).items() if name not in list(names)]
    shape = max(others, key=np.size, default=np.empty(0)).shape
    if not names or not others or (times is not None and shape == times.shape):
        return None, None  # among histories, x is one more
    axes = {name: variables.pop(name).astype(float).ravel() for name in names}
    if order := _axis_order(axes, shape, times, reading):
        reading.mesh = f"a grid from the axes {_listed(names)}, with arrays indexed ({', '.join(order)})"
        coordinates = np.meshgrid(*(axes[name] for name in order), indexing="ij")
        points = np.column_stack([coordinates[order.index(name)].ravel() for name in names])
        is_sorted = all(_is_monotone(axis) for axis in axes.values())
        return points, (coordinates[0].shape, order) if is_sorted else None
    if len({len(axis) for axis in axes.values()}) > 1:
        lengths = tuple(map(len, axes.values()))
        raise InputError(f"x, y and z have lengths {lengths}, which do not fit an array of shape {shape}")
    reading.mesh = f"nodes from the arrays {_listed(names)}"
    return np.column_stack(list(axes.values())), None


def _is_meshgrid(variables: Arrays, names: Sequence[str]) -> bool:
    """Whether each of the arrays changes along one axis only, as coordinates do and results do not."""
    return all(
        sum(np.diff(values, axis=axis).any() for axis in range(values.ndim)) == 1
        for values in (variables[name] for name in names)
    )


def _is_monotone(axis: np.ndarray) -> bool:
    return bool((np.diff(axis) > 0).all() or (np.diff(axis) < 0).all())


def _axis_order(
    axes: Arrays, shape: tuple[int, ...], times: np.ndarray | None, reading: Reading
) -> str | None:
    """The order in which an array of this shape has the grid's axes, or None if it is on no such grid."""
    given, count = reading.options.axes, len(axes)
    if not all(len(np.unique(axis)) == len(axis) for axis in axes.values()):
        return None
    starts = [1, 0] if reading.steps_first else [0, 1]
    if times is not None and (axis := _step_axis(shape, len(times), reading.steps_first)) is not None:
        starts = [1, 0] if axis == 0 else [0, 1]
    orders = ["".join(order) for order in permutations(axes)]
    orders.sort(key=lambda order: (*_LIKELIEST_AXES, order).index(order))
    for start in starts:
        fitting = [o for o in orders if tuple(len(axes[name]) for name in o) == shape[start : start + count]]
        if given in fitting:
            return given
        if fitting and not (given and count > 1):
            if len(fitting) > 1:
                first, second = fitting[:2]
                notify(
                    f"the grid's axes are equally long, so arrays are taken to be ({', '.join(first)}); "
                    f"give --axes {second} if they are ({', '.join(second)}), or confirm with --axes {first}"
                )
            return fitting[0]
    if given and count > 1:
        raise InputError(f"--axes {given} does not fit an array of shape {shape}")
    return None


def _listed(names: Sequence[str]) -> str:
    return ", ".join(f"'{name}'" for name in names)


def _take_cells(variables: Arrays, points: np.ndarray, reading: Reading) -> Cells | None:
    """Node numbers count from 1 if none is 0 and the last node is in use."""
    if (key := _named(variables, (*_CELLS, "topology"))) is None:
        return None
    reading.mesh += f", cells from '{key}'"
    table = variables.pop(key)
    dimension = int((np.ptp(points, axis=0) > 0).sum())
    for candidate in (np.atleast_2d(table), np.atleast_2d(table).T):
        kinds = [_VTK_TYPES.get((dim, candidate.shape[1])) for dim in range(dimension, 0, -1)]
        nodes = candidate - (candidate.min() >= 1 and candidate.max() == len(points))
        if any(kinds) and nodes.ndim == 2 and np.isin(nodes, np.arange(len(points))).all():
            return Cells.uniform(next(filter(None, kinds)), nodes)
    raise InputError(
        f"its cells, of shape {table.shape}, are no table of the numbers of its {len(points)} nodes"
    )


def _times_of(
    values: np.ndarray,
    given: np.ndarray | None,
    points: np.ndarray | None,
    grid: _Grid | None,
    reading: Reading,
) -> np.ndarray:
    """The given times, or else the numbers of the steps. A guess at their axis gets a notice."""
    if given is not None and reading.step_axis is not None:
        return given
    steps_first = reading.steps_first
    steady = points is not None and (values.size == len(points) or values.shape == points.shape)
    if values.ndim < 2 or (steady and given is None):
        return np.zeros(1) if given is None else given
    ends = [values.shape[0], values.shape[-1]][:: 1 if steps_first else -1]
    if given is not None:
        fitting = [end for end in ends if end == len(given)]
    elif grid and len(grid[0]) > 1 and (values.shape[1:] == grid[0]) != (values.shape[:-1] == grid[0]):
        fitting = [values.size // int(np.prod(grid[0]))]
    else:
        fitting = [end for end in ends if points is None or end != len(points)] or ends
    if len(fitting) == 2 and fitting[0] > 1:
        other = "" if steps_first else "; give --steps-first if it is the first"
        notify(f"the {'first' if steps_first else 'last'} axis of each array is taken as the steps{other}")
    return np.arange(float(fitting[0])) if given is None else given


def _by_step(values: np.ndarray, steps: int, steps_first: bool) -> np.ndarray | None:
    """With the steps on the first axis, or None if no end of the array has their length."""
    if values.size == steps and values.squeeze().ndim <= 1:
        return values.ravel()
    if (axis := _step_axis(values.shape, steps, steps_first)) is not None:
        return np.moveaxis(values, axis, 0)
    return values[None] if steps == 1 else None


def _step_axis(shape: tuple[int, ...], steps: int, steps_first: bool) -> int | None:
    ends = ((0, -1) if steps_first else (-1, 0)) if len(shape) > 1 else ()
    return next((axis for axis in ends if shape[axis] == steps), None)


def _count_nodes(shape: tuple[int, ...]) -> int:
    """All axes but for a short last one, which holds components."""
    return int(np.prod(shape[:-1] if len(shape) > 1 and shape[-1] <= _MOST_COMPONENTS else shape))


def _over(values: np.ndarray, count: int) -> np.ndarray | None:
    """(steps, count, components...), if the axes after the steps, or those after the components, make it."""
    for end in range(2, values.ndim + 1):
        if np.prod(values.shape[1:end]) == count:
            return values.reshape(len(values), count, *(size for size in values.shape[end:] if size > 1))
    if values.ndim == 3 and values.shape[2] == count and values.shape[1] <= _MOST_COMPONENTS:
        return values.swapaxes(1, 2)
    return None
