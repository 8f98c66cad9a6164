"""A first pass over the training runs, one at a time: check that they belong together, and take notes."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from stpod_fenicsx.errors import InputError, did_you_mean, notify
from stpod_fenicsx.files import PathLike
from stpod_fenicsx.results import Run, WorkingMesh
from stpod_fenicsx.results.elements import volume_kept
from stpod_fenicsx.results.matching import check_comparable, have_same_topology
from stpod_fenicsx.results.resample import Timeline
from stpod_fenicsx.results.summary import non_finite_fields
from stpod_fenicsx.results.vtkhdf import read_run
from stpod_fenicsx.results.working import lined_up_meshes, read_with_meshes
from stpod_fenicsx.rom.arrays import real_array
from stpod_fenicsx.study.model.carrying import Carrier
from stpod_fenicsx.study.model.laws import Snapshots
from stpod_fenicsx.study.model.odd_runs import diverged_runs, lined_up, peaks_of, runs_that_end_early

type Runs = Sequence[Run | PathLike]
type Table = Mapping[str, Sequence[float] | Sequence[str] | np.ndarray]

_SKIPPING = "leave it out, or give --skip-bad"


@dataclass(eq=False)
class Notes:
    """What is kept of a run. `outline` has its histories, case and dies, but no mesh and no fields.

    `own_norms` are those of its fields on its own mesh, where `step_norms` are on the common one.
    """

    outline: Run
    timeline: Timeline
    shapes: dict[str, tuple[int, ...]]
    step_norms: dict[str, np.ndarray]
    own_norms: dict[str, float]
    peaks: dict[str, float]
    displacement_share: float
    moved_mesh: bool
    cell_volume: np.ndarray | None
    height: float
    remeshed: bool


class RunScan:
    def __init__(
        self,
        runs: Runs,
        labels: Sequence[str] | None,
        fields: Sequence[str] | None,
        by_stroke: bool = False,
        by_time: bool = False,
    ) -> None:
        if len(runs) < 2:
            found = f"is one ({label_of(runs[0], 0, labels)})" if len(runs) else "are none"
            raise InputError(f"a surrogate needs at least two runs, but there {found}")
        self._runs, self._wanted = runs, fields
        self.labels: list[str] = []
        self.notes: list[Notes] = []
        self._paths: list[PathLike | None] = []
        self.carrier: Carrier | None = None
        if not self._scan(labels):
            self.carrier = self._carrier(labels)
            self._scan(labels)
        if any("position" in notes.shapes for notes in self.notes):
            for notes in self.notes:  # a run without positions stood still
                notes.shapes.setdefault("position", self.first.points.shape)
                notes.step_norms.setdefault("position", np.zeros(len(notes.timeline.times)))
        self.shapes = self._shared_fields()
        timelines = [notes.timeline for notes in self.notes]
        for reason in diverged_runs(self.labels, [notes.peaks for notes in self.notes]).values():
            notify(f"{reason}, and that spoils every prediction; {_SKIPPING}")
        for reason in runs_that_end_early(timelines, by_stroke, by_time).values():
            notify(f"{reason}, which cuts the model short; {_SKIPPING}")
        self.alignment = lined_up(timelines, by_stroke, by_time)
        if self.alignment.notice:
            notify(self.alignment.notice)
            if not self.alignment.by_stroke and all(line.stroke is not None for line in timelines):
                notify("the runs are lined up by time; --by-stroke lines them up by their history 'stroke'")

    def field(self, name: str) -> Snapshots:
        """A field on the common steps. The position comes as a displacement."""

        def read(k: int) -> np.ndarray:
            outline = self.notes[k].outline
            values = _values(outline if name in outline else self._read(k, name), name)
            return self.alignment.resampled_field(k, name, values)

        return Snapshots(read, self.labels)

    def history(self, name: str, values: Sequence[np.ndarray] | None = None) -> np.ndarray:
        """(runs, common steps), from each run's own history of that name or else from `values`."""
        values = values or [_values(notes.outline, name) for notes in self.notes]
        return np.array([self.alignment.resampled_field(k, name, each) for k, each in enumerate(values)])

    def points(self) -> Snapshots:
        def read(k: int) -> np.ndarray:
            run = self._read(k, None) if self.notes[k].moved_mesh else self.first
            return np.asarray(run.points, dtype=float)[None]

        return Snapshots(read, self.labels)

    def meshes(self, k: int) -> list[WorkingMesh]:
        """Run k's true shapes at the common steps, with the fields on them."""
        return lined_up_meshes(self._whole(self._paths[k] or self._runs[k], "position"), self.alignment, k)

    def norms(self, name: str) -> np.ndarray:
        by_step = (self.alignment.resampled(k, notes.step_norms[name]) for k, notes in enumerate(self.notes))
        return np.array([np.linalg.norm(norms) for norms in by_step])

    def _read(self, k: int, name: str | None) -> Run:
        source = self._paths[k] or self._runs[k]
        run = source if isinstance(source, Run) else read_run(source, [name] if name else [])
        return self.carrier(k, replace(run, fields=_only(run, name))) if self.carrier else run

    def _whole(self, source: Run | PathLike, *also: str) -> Run:
        if isinstance(source, Run):
            return source
        return read_with_meshes(source, self._wanted and [*self._wanted, "stroke", *also])

    def _scan(self, labels: Sequence[str] | None) -> bool:
        """Take notes on all runs. The answer is False as soon as one has another mesh than the first."""
        self.labels, self.notes, self._paths = [], [], []
        for k in range(len(self._runs)):
            source = self._runs[k]
            self._paths.append(None if isinstance(source, Run) else source)
            self.labels.append(label := label_of(source, k, labels))
            own = run = self._whole(source)
            check_finished(run, label, self._wanted)
            real_array(run.points, f"{label}, its points")
            if self.carrier:
                run = self.carrier(k, own)
                self.carrier.measure_losses(k, own, run)
            if k == 0:
                self.first = replace(run, fields={}, working=(), info={})
            if not have_same_topology(run, self.first):
                return False
            self.notes.append(self._take_notes(run, own, label))
        return True

    def _carrier(self, given: Sequence[str] | None) -> Carrier:
        meshes, labels = [], []
        for k in range(len(self._runs)):
            source = self._runs[k]
            run = source if isinstance(source, Run) else read_run(source, [])
            meshes.append(replace(run, fields={}, working=()))
            labels.append(label_of(source, k, given))
            real_array(run.points, f"{labels[k]}, its points")
            check_comparable(run, self.first, labels[k], labels[0])
        carrier, most = Carrier(meshes, labels), max(len(run.points) for run in meshes)
        notify(
            f"the runs have different meshes, of up to {most} nodes, so they are carried to one of "
            f"{len(carrier.shapes[0].points)} nodes that takes the shape of each"
        )
        return carrier

    def _names(self) -> list[str]:
        source = self._paths[0] or self._runs[0]
        return list((source if isinstance(source, Run) else read_run(source)).fields)

    def _take_notes(self, run: Run, own: Run, label: str) -> Notes:
        names = [name for name in run.fields if self._wanted is None or name in self._wanted]
        step_norms = {}
        for name in names:
            real_array(run[name], f"{label}, field '{name}'")
            if np.shape(run[name])[:1] != np.shape(run.times) or not np.size(run[name]):
                raise InputError(
                    f"{label}, field '{name}': has shape {np.shape(run[name])}, but its first axis must be "
                    f"the {len(run.times)} steps"
                )
            step_norms[name] = np.linalg.norm(_values(run, name).reshape(len(run.times), -1), axis=1)
        moves = "position" in names
        histories = {name: run[name] for name in names if np.ndim(run[name]) == 1}
        return Notes(
            outline=replace(
                run, points=self.first.points, cells=self.first.cells, fields=histories, working=()
            ),
            timeline=Timeline.of(run, label),
            shapes={name: np.shape(run[name])[1:] for name in names},
            step_norms=step_norms,
            own_norms={name: float(np.linalg.norm(_values(own, name))) for name in names},
            peaks=peaks_of(run, names),
            displacement_share=_ratio(step_norms["position"], run["position"]) if moves else 0.0,
            moved_mesh=not np.array_equal(run.points, self.first.points),
            cell_volume=(
                volume_kept(run.cells, run.points, run["position"], run.axisymmetric)
                if moves and "volume" in histories
                else None
            ),
            height=float(np.ptp(run.points[:, -1])),
            remeshed=bool(run.working),
        )

    def _shared_fields(self) -> dict[str, tuple[int, ...]]:
        shared, lacks = dict(self.notes[0].shapes), []
        for name in dict.fromkeys(
            [*(self._wanted or ()), *(n for notes in self.notes for n in notes.shapes)]
        ):
            for label, notes in zip(self.labels, self.notes, strict=True):
                if name not in notes.shapes:
                    if self._wanted:
                        raise InputError(
                            f"{label} has no field '{name}'; {did_you_mean(name, self._names())}"
                        )
                    lacks.append(f"the field '{name}' is left out, because {label} lacks it")
                    shared.pop(name, None)
                    break
                if notes.shapes[name] != shared[name]:
                    raise InputError(
                        f"{label}, field '{name}': a step has shape {notes.shapes[name]}, but "
                        f"{shared[name]} in {self.labels[0]}; all runs need the same mesh topology"
                    )
        if not shared:
            held = [
                f"{label} has {', '.join(n.shapes)}" for label, n in zip(self.labels, self.notes, strict=True)
            ]
            raise InputError(
                f"the runs have no field in common: {held[0]}, and {held[1]}; if they are one field, "
                "say so with --rename, as in --rename 'f_*=u'"
            )
        for text in lacks:
            notify(text)
        return shared


def check_finished(run: Run, label: str, fields: Sequence[str] | None) -> None:
    """Refuse a run that stopped early or diverged."""
    if "stopped" in run.info:
        raise InputError(f"{label} is unfinished ({run.info['stopped']}); {_SKIPPING}")
    for name, fault in non_finite_fields(run).items():
        if fields is None or name in fields:
            raise InputError(f"{label}, field '{name}': {fault}; {_SKIPPING}")


def label_of(source: Run | PathLike, k: int, labels: Sequence[str] | None) -> str:
    return str(labels[k]) if labels else f"run {k}" if isinstance(source, Run) else os.fspath(source)


def _only(run: Run, name: str | None) -> dict[str, np.ndarray]:
    return {name: run[name]} if name and name in run else {}


def _values(run: Run, name: str) -> np.ndarray:
    if name == "position" and name not in run:
        return np.zeros((len(run.times), *run.points.shape))
    values = np.asarray(run[name], dtype=float)
    return values - run.points if name == "position" else values


def _ratio(part: np.ndarray, whole: np.ndarray) -> float:
    return float(np.linalg.norm(part) / (np.linalg.norm(whole) or 1.0))
