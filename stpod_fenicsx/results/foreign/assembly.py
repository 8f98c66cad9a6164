"""The run that a file's frames make."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np

from stpod_fenicsx.errors import InputError, notify
from stpod_fenicsx.results.foreign.frames import Frame, is_result, point_cloud, unused_name
from stpod_fenicsx.results.foreign.options import Reading, choose
from stpod_fenicsx.results.foreign.pieces import welded
from stpod_fenicsx.results.run import Run

_ROUNDING = 1e-13  # of the coordinates
_NODES, _CELLS, _WHOLE = "nodal values", "cell values", "the single number"


@dataclass(eq=False)
class _Mesh:
    """The first frame with these cells, and where their nodes are at each time."""

    frame: Frame
    positions: dict[float, np.ndarray] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class _Stored:
    """One array of one frame, under its name in the file."""

    name: str
    kind: str
    time: float
    mesh: _Mesh
    values: np.ndarray
    has_time: bool


class _OtherMesh(InputError):
    """Two meshes have other cells, and not merely other spaces on the same cells."""


type _Series = dict[str, dict[float, _Stored]]
type _Carry = Callable[[np.ndarray, str], np.ndarray]


def assemble(frames: Iterable[Frame], reading: Reading) -> Run:
    """Frames of one time add to each other, also where their fields are on different spaces."""
    series = _one_for_each_time(_without_markers(_collect(frames, reading), reading), reading)
    series = {name: series[name] for name in choose(series, reading.options)}
    times = max(map(sorted, series.values()), key=len)
    if patchy := [name for name in series if not series[name].keys() >= set(times)]:
        listed = ", ".join(f"'{name}'" for name in patchy)
        notify(
            f"{listed} {'are' if patchy[1:] else 'is'} not stored at every step, and left out; --field "
            f"{patchy[0]} reads it alone, and --rename joins names that change from step to step"
        )
    series = {name: series[name] for name in series if name not in patchy}
    try:
        return _on_one_mesh(series, times, reading)
    except _OtherMesh as refusal:
        return _on_several_meshes(series, times, reading, refusal)


def _on_several_meshes(series: _Series, times: list[float], reading: Reading, refusal: InputError) -> Run:
    """The mesh was adapted or made anew as time went on."""
    from stpod_fenicsx.results.changing_mesh import are_one_body, joined_in_time

    def meshes_at(time: float) -> set[_Mesh]:
        return {by_time[time].mesh for by_time in series.values()}

    stretches = [_on_one_mesh(series, list(own), reading) for _, own in groupby(times, meshes_at)]
    if not are_one_body(stretches):
        raise refusal
    run, counts = joined_in_time(stretches), [len(each.points) for each in stretches]
    reading.mesh = (
        f"{len(stretches)} in turn, of {min(counts)} to {max(counts)} nodes, kept as the working meshes "
        f"and carried to one of {len(run.points)} nodes"
    )
    return run


def _on_one_mesh(series: _Series, times: list[float], reading: Reading) -> Run:
    meshes = list(dict.fromkeys(by_time[time].mesh for by_time in series.values() for time in times))
    host, carriers = _common_mesh(meshes, reading)
    fields = {}
    for name, by_time in series.items():
        steps = [by_time[time] for time in times]
        values = np.stack([carriers[step.mesh](step.values, step.kind) for step in steps])
        fields[name] = values[:, :, 0] if values.shape[2:] == (1,) else values
        names = list(dict.fromkeys(f"'{step.name}'" for step in steps))
        reading.fields[name] = f"{steps[0].kind} {' to '.join(dict.fromkeys([names[0], names[-1]]))}"
    on_cells = tuple(name for name in fields if series[name][times[0]].kind == _CELLS)
    cells = host.cells if len(host.cells) else point_cloud(len(host.points))
    run = Run(np.array(times), host.points.astype(float), cells, fields, on_cells=on_cells)
    _add_positions(run, carriers, reading)
    return _in_own_dimension(run if host.piece is None else welded(run, host.piece, reading))


def _collect(frames: Iterable[Frame], reading: Reading) -> dict[str, list[_Stored]]:
    """Every array by its new name. Those that are not needed keep their name but not their values."""
    meshes: list[_Mesh] = []
    found: dict[str, list[_Stored]] = {}
    needed = reading.options.needed
    for frame in frames:
        time = frame.time or 0.0
        mesh = next((mesh for mesh in reversed(meshes) if frame.has_cells_of(mesh.frame)), None)
        if mesh is None:
            meshes.append(mesh := _Mesh(replace(frame, on_nodes={}, on_cells={})))
        still = np.array_equal(frame.points, mesh.frame.points)
        mesh.positions[time] = mesh.frame.points if still else frame.points
        arrays: dict[str, _Stored] = {}
        sections = (
            (_NODES, frame.on_nodes, ""),
            (_CELLS, frame.on_cells, "_cells"),
            (_WHOLE, frame.numbers, ""),
        )
        for kind, section, ending in sections:
            for name in filter(is_result, section):
                key = unused_name(name + ending if name in arrays else name, arrays)
                arrays[key] = _Stored(
                    name, kind, time, mesh, np.asarray(section[name]), frame.time is not None
                )
        for key, new in reading.options.new_names(arrays).items():
            wanted = not needed or any(name == new or name.startswith(f"{new}_") for name in needed)
            found.setdefault(new, []).append(
                arrays[key] if wanted else replace(arrays[key], values=np.empty(0))
            )
    return found


def _without_markers(found: dict[str, list[_Stored]], reading: Reading) -> dict[str, list[_Stored]]:
    """Beside results with times, an array without one marks cells or facets, as DOLFINx's mesh tags do.

    It stays if it is asked for, or if it can be one more field of a steady result.
    """
    timed = {(array.time, array.mesh) for arrays in found.values() for array in arrays if array.has_time}
    if not timed or reading.options.fields:
        return found
    markers = [
        name
        for name, arrays in found.items()
        if not any(array.has_time or timed == {(array.time, array.mesh)} for array in arrays)
    ]
    if markers:
        reading.remark(f"without a time, and left out unless --field names them: {', '.join(markers)}")
    return {name: arrays for name, arrays in found.items() if name not in markers}


def _one_for_each_time(found: dict[str, list[_Stored]], reading: Reading) -> dict[str, dict[float, _Stored]]:
    """A name that comes twice at every time is two fields. At some times only it is a restart."""
    series: dict[str, dict[float, _Stored]] = {}
    for name, arrays in found.items():
        counts = Counter(array.time for array in arrays)
        copies = min(counts.values())
        if len(counts) == 1 and copies > 1 and reading.options.replaces_times:
            series[name] = {float(step): array for step, array in enumerate(arrays)}
        elif copies > 1 and arrays[0].kind != _WHOLE and copies == max(counts.values()):
            series |= _told_apart(
                name, sorted(arrays, key=lambda array: array.time), copies, {*found, *series}
            )
        else:
            series[name] = {array.time: array for array in arrays}
            earlier = (array for array in arrays if array is not series[name][array.time])
            replaced = (
                array
                for array in earlier
                if not np.array_equal(array.values, series[name][array.time].values, equal_nan=True)
            )
            if (first := next(replaced, None)) is not None:
                notify(
                    f"'{name}' is stored again at time {first.time:g}, as after a restart; the later counts"
                )
    return series


def _told_apart(
    name: str, arrays: list[_Stored], copies: int, taken: set[str]
) -> dict[str, dict[float, _Stored]]:
    names = [name]
    for _ in range(1, copies):
        names.append(unused_name(name, {*taken, *names}))
    steps = ", or say with --times that they are steps" if len(arrays) == copies else ""
    notify(
        f"'{name}' is stored {copies} times for each time, and is read as the fields {', '.join(names)}; "
        f"give each Function a name of its own{steps}"
    )
    return {each: {array.time: array for array in arrays[k::copies]} for k, each in enumerate(names)}


def _common_mesh(meshes: list[_Mesh], reading: Reading) -> tuple[Frame, dict[_Mesh, _Carry]]:
    """The mesh that can hold all fields, and for each mesh how its values are carried there."""
    host = max(meshes, key=lambda mesh: len(mesh.frame.cells.connectivity))
    if len(meshes) == 1:
        return host.frame, {host: lambda values, kind: values}
    from stpod_fenicsx.results.foreign.spaces import Transfer, find_transfer

    frame, transfers = host.frame, {}
    for mesh in dict.fromkeys([host, *meshes]):
        time = next((time for time in mesh.positions if time in host.positions), np.nan)
        points, to_points = (each.positions.get(time, each.frame.points) for each in (mesh, host))
        if (transfer := find_transfer(points, mesh.frame.cells, to_points, frame.cells)) is None:
            other = meshes[1] if mesh is meshes[0] else mesh
            sizes = f"({len(other.frame.points)} nodes) than at first ({len(meshes[0].frame.points)} nodes)"
            raise _OtherMesh(
                f"has another mesh at time {min(other.positions):g} {sizes}; choose the fields of one mesh "
                "with --field, give --pieces for files of several ranks, or interpolate all onto one mesh"
            )
        transfers[mesh] = transfer
    reading.remark(f"values on {len(meshes)} spaces or numberings are carried to the nodes of the richest")
    if not all(transfer.is_continuous_on(frame.cells) for transfer in transfers.values()):
        slots = frame.cells.connectivity
        frame = Frame(frame.points[slots], replace(frame.cells, connectivity=np.arange(len(slots))))
        reading.remark("a field is discontinuous, so each cell has nodes of its own")

    def carrier(transfer: Transfer) -> _Carry:
        matrix = transfer.to_nodes(frame.cells, len(frame.points))

        def carry(values: np.ndarray, kind: str) -> np.ndarray:
            if kind == _NODES:
                return (matrix @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])
            return values[transfer.partners] if kind == _CELLS else values

        return carry

    return frame, {mesh: carrier(transfer) for mesh, transfer in transfers.items()}


def _add_positions(run: Run, carriers: dict[_Mesh, _Carry], reading: Reading) -> None:
    """Coordinates that change become the field "position"."""
    if all(points is mesh.frame.points for mesh in carriers for points in mesh.positions.values()):
        return
    positions = []
    for time in run.times:
        mesh = next((mesh for mesh in carriers if time in mesh.positions), None)
        if mesh is None:
            raise InputError(
                "has a moving mesh but one time for all its steps; write each step with its time"
            )
        positions.append(carriers[mesh](mesh.positions[time], _NODES))
    if np.abs(positions - run.points).max() > _ROUNDING * np.abs(run.points).max():
        run.fields["position"] = np.array(positions, dtype=float)
        reading.fields["position"] = "the coordinates, which change from step to step"


def _in_own_dimension(run: Run) -> Run:
    """VTK pads plane meshes to three coordinates. Fields keep the components that they were saved with."""
    moves = "position" in run and run["position"].shape[1:] == run.points.shape
    moving = run["position"] if moves else run.points
    while (
        run.points.shape[1] > 1
        and not run.points[:, -1].any()
        and not moving[..., run.points.shape[1] - 1].any()
    ):
        run.points = run.points[:, :-1]
    if moves:
        run.fields["position"] = moving[..., : run.points.shape[1]]
    return run
