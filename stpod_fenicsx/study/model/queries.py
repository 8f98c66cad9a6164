"""One field of a model at chosen places and moments, without forming the rest."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stpod_fenicsx.errors import InputError, did_you_mean
from stpod_fenicsx.rom.arrays import real_array
from stpod_fenicsx.study.model.geometry import Geometry
from stpod_fenicsx.study.model.noise import CarriedField
from stpod_fenicsx.study.model.physics import CARRIED_OVER, ZERO_AT_THE_START, bounded
from stpod_fenicsx.study.model.places import PlaceFinder
from stpod_fenicsx.study.model.probes import Locator
from stpod_fenicsx.study.model.quantity import AnyQuantity, Picked, Quantity
from stpod_fenicsx.study.model.steps import between, steps_at, wanted_places, with_start

_ROUND_OFF = 1e-9
_STEP = 1e-5  # of a parameter's range

type AtSteps = Callable[[Picked], np.ndarray]
type AtStart = Callable[[], np.ndarray | None]


@dataclass(frozen=True)
class Selection:
    """`steps` picks by index. An `operation` keeps its own steps, or says whose `fractions` are meant."""

    at: ArrayLike | None = None
    nodes: ArrayLike | None = None
    fractions: ArrayLike | None = None
    times: ArrayLike | None = None
    operation: str | None = None
    steps: Picked = None
    place: ArrayLike | None = None

    def __post_init__(self) -> None:
        if self.at is not None and self.nodes is not None:
            raise InputError("give either `at` or `nodes`, not both")
        if self.place is not None and (self.at is not None or self.nodes is not None):
            raise InputError("give either a `place` in space, or material points by `at` or `nodes`")
        if self.fractions is not None and self.times is not None:
            raise InputError("give either `fractions` or `times`, not both")
        if self.operation is not None and self.times is not None:
            raise InputError("`times` run on through all operations; give either them or an `operation`")


@dataclass(eq=False)
class Sampler:
    """`billet_temperature` is that at time 0, if a case tells it."""

    geometry: Geometry
    quantities: dict[str, AnyQuantity]
    billet_temperature: AnyQuantity | None = None

    def quantity(self, name: str) -> AnyQuantity:
        if name in self.quantities:
            return self.quantities[name]
        if name == "time":
            return self.geometry.times
        raise InputError(f"the model has no field '{name}'; {did_you_mean(str(name), self.quantities)}")

    def shown(self, name: str) -> AnyQuantity | CarriedField:
        """What knows the error of a field as pictures and figures have it: on the true shape, if any."""
        remeshed, mesh_errors = self.geometry.remeshed, self.geometry.mesh_errors
        if remeshed and name in remeshed.fields:
            return remeshed.fields[name]
        quantity = self.quantity(name)
        return CarriedField(quantity, mesh_errors[name]) if name in mesh_errors else quantity

    def describe(self, name: str, parameters: list[str]) -> dict[str, Any]:
        """What was chosen for the material points, and the error that comes from the runs' meshes."""
        shown = self.shown(name)
        meshes = {"mesh_error": asdict(shown.mesh_error)} if isinstance(shown, CarriedField) else {}
        return self.quantity(name).describe(parameters) | meshes

    def on_true_shape(self, name: str, points: np.ndarray, nodes: Picked = None) -> np.ndarray:
        """(k, nodes, ...), at the nodes of the meshes of a part that remeshes."""
        remeshed = self.geometry.remeshed
        assert remeshed
        if name == "position":
            return remeshed.shape(points, nodes)
        return self.bounded(name, remeshed.fields[name](points, nodes))

    def bounded(self, name: str, values: np.ndarray) -> np.ndarray:
        is_ours = self.geometry.forging and self.geometry.dies  # another solver's strain may have a sign
        return bounded(name, values, self.quantity(name).shape) if is_ours else values

    def resolved(self, name: str, where: Selection) -> Selection:
        """Where a mesh adapts in time and nothing moves, a point is a place, read on each step's own mesh."""
        remeshed = self.geometry.remeshed
        if (
            where.at is not None
            and remeshed
            and name in remeshed.fields
            and "position" not in self.quantities
        ):
            return replace(where, at=None, place=where.at)
        return where

    def sample(self, name: str, points: np.ndarray, where: Selection, slope: bool = False) -> np.ndarray:
        """(k, steps, places, ...), or for the `slope` (k, steps, parameters, places, ...)."""
        shape = self.quantity(name).shape
        if not shape and where.place is not None:
            raise InputError(f"'{name}' is a history, with one value a step; leave out `place`")
        if not shape and (where.at is not None or where.nodes is not None):
            raise InputError(f"'{name}' is a history, with one value a step; leave out `at` and `nodes`")
        if where.place is not None:
            places = self._coordinates(where.place, name, "place")
            of = partial(self._at_places, name, points, places.reshape(-1, places.shape[-1]))
            start = partial(self._start_at_places, name, points, places.reshape(-1, places.shape[-1]))
            values, one_place = self._at_moments(name, points, of, start, where), places.ndim == 1
        elif where.at is None:
            nodes = None if where.nodes is None else _indices(where.nodes, shape[0])
            values = self._at_nodes(name, points, nodes, where, slope)
            one_place = where.nodes is not None and np.ndim(where.nodes) == 0
        else:
            at = self._coordinates(where.at, name, "at")
            values = self._at_points(name, points, at.reshape(-1, at.shape[-1]), where, slope)
            one_place = at.ndim == 1
        if one_place:
            values = values.squeeze(2 + slope)
        return values if slope else self.bounded(name, values)

    def differences(self, name: str, points: np.ndarray, where: Selection, runs: np.ndarray) -> np.ndarray:
        """The `slope` of `sample` at fixed coordinates, past which a morphed mesh slides.

        `runs` are the parameters of the training runs.
        """
        slopes = []
        for shift in np.diag(_STEP * np.ptp(runs, axis=0)):
            ahead, behind = (self.sample(name, points + side * shift, where) for side in (1, -1))
            slopes.append((ahead - behind) / (2 * shift.sum() or 1.0))
        return np.stack(slopes, axis=2)

    def _at_nodes(
        self, name: str, points: np.ndarray, nodes: np.ndarray | None, where: Selection, slope: bool
    ) -> np.ndarray:
        def of(quantity: AnyQuantity, steps: Picked = None) -> np.ndarray:
            picked = nodes if quantity.shape else None
            return (
                quantity.derivative(points, picked, steps).swapaxes(1, 2)
                if slope
                else quantity(points, picked, steps)
            )

        if slope and where.times is not None and not self.geometry.times.constant:
            raise InputError("the steps' times vary with the parameters; take derivatives at `fractions`")

        def start() -> np.ndarray | None:
            law = self._start_law(name)
            return of(law)[..., *[None] * len(self.quantity(name).shape)] if law else None

        values = self._at_moments(name, points, partial(of, self.quantity(name)), start, where)
        return values + of(self.geometry.points) if name == "position" else values

    def knows_start(self, name: str) -> bool:
        return self._start_law(name) is not None

    def _start_law(self, name: str) -> AnyQuantity | None:
        """The one value that a forging's field has throughout at time 0, if it is known."""
        if self.geometry.forging and name in ZERO_AT_THE_START:
            return Quantity((), np.zeros_like(self.geometry.points.powers), np.zeros((1, 1, 1)))
        return self.billet_temperature if name == "temperature" else None

    def _start_at_places(self, name: str, points: np.ndarray, places: np.ndarray) -> np.ndarray | None:
        if not (law := self._start_law(name)):
            return None
        components = [1] * (len(self.quantity(name).shape) - 1)
        inside = [
            self._finder.values(
                None, billet[0], lambda nodes: np.ones(np.asarray(nodes).shape), places, False
            )
            for billet in self.geometry.points(points)
        ]
        return (law(points) * inside).reshape(len(points), 1, -1, *components)

    def _at_places(self, name: str, points: np.ndarray, places: np.ndarray, steps: Picked) -> np.ndarray:
        if name == "position":
            raise InputError("a `place` is a position already; follow a material point with `at`")
        steps = np.arange(len(self.geometry.fractions)) if steps is None else steps
        return np.array(
            [[self._at_step(name, p[None], places, step) for step in steps.tolist()] for p in points]
        )

    def _at_step(self, name: str, point: np.ndarray, places: np.ndarray, step: int) -> np.ndarray:
        geometry, steps = self.geometry, np.array([step])
        if geometry.remeshed and name in geometry.remeshed.fields:
            own, field = geometry.remeshed.nodes_of([step]), geometry.remeshed.fields[name]
            positions = geometry.remeshed.shape(point, own)[0]
            return self._finder.values(step, positions, lambda n: field(point, own[n])[0], places, False)
        positions, quantity = geometry.points(point)[0, 0], self.quantity(name)
        if "position" in self.quantities:
            positions = positions + self.quantities["position"](point, None, steps)[0, 0]
        on_cells = name in geometry.on_cells
        return self._finder.values(
            None, positions, lambda n: quantity(point, n, steps)[0, 0], places, on_cells
        )

    def _at_moments(
        self, name: str, points: np.ndarray, of: AtSteps, start: AtStart, where: Selection
    ) -> np.ndarray:
        """`of(steps)` gives the values (k, steps, ...) at those steps, or for None at all.

        `start()` gives those at time 0, or None if they are unknown.
        """

        def interpolated(grid: np.ndarray, places: np.ndarray, what: str) -> np.ndarray:
            values = of(None)
            if (places < grid[:, :1]).any() and (first := start()) is not None:
                values, grid = with_start(values, grid, first)
            return between(values, grid, places, what, from_zero=self.geometry.forging)

        grid = self.geometry.fractions
        index = None if where.operation is None else self.geometry.operation_named(where.operation)
        if where.fractions is not None and self.geometry.is_chain:
            if index is None:
                names = ", ".join(each.about["name"] for each in self.geometry.operations)
                raise InputError(f"`fractions` start again in each operation; give an `operation` of {names}")
            places, own = wanted_places(where.fractions, "fractions", len(points)), self._steps(index)
            values = self._within(name, of(None), start, index, grid[None, own], 0.0, places, "fractions")
        elif where.fractions is not None:
            places = wanted_places(where.fractions, "fractions", len(points))
            if (steps := steps_at(grid, places)) is not None:
                values = of(steps)
            else:
                values = interpolated(grid[None], places, "fractions")
        elif where.times is not None:
            places = wanted_places(where.times, "times", len(points))
            times = self.geometry.times(points)
            if self.geometry.is_chain:
                values = self._through_the_chain(name, of(None), start, times, places)
            else:
                values = interpolated(times, places, "times")
        else:
            values = of(where.steps if index is None else self._steps(index))
        return values

    def _steps(self, operation: int) -> np.ndarray:
        return self.geometry.operations[operation].steps

    def _through_the_chain(
        self, name: str, values: np.ndarray, start: AtStart, times: np.ndarray, places: np.ndarray
    ) -> np.ndarray:
        """Each time is looked up in its own operation, to which the moment of its end belongs."""
        answer = between(values, times, places, "times")
        began = np.zeros((len(times), 1))
        for index in range(len(self.geometry.operations)):
            own = times[:, self._steps(index)]
            ended = own[:, -1:]
            inside = (places <= ended * (1 + _ROUND_OFF)) & (
                (places > began * (1 + _ROUND_OFF)) | (index == 0)
            )
            if inside.any():
                asked = np.where(inside, places.clip(began, ended), ended)
                answer[inside] = self._within(name, values, start, index, own, began, asked, "times")[inside]
            began = ended
        return answer

    def _within(
        self,
        name: str,
        values: np.ndarray,
        start: AtStart,
        operation: int,
        grid: np.ndarray,
        began: np.ndarray | float,
        places: np.ndarray,
        what: str,
    ) -> np.ndarray:
        """Between an operation's steps, at `grid`. It begins with the part as the last one left it."""
        about, steps = self.geometry.operations[operation].about, self._steps(operation)
        turned = name == "position" and about.get("flip")
        if operation and name in CARRIED_OVER and not turned:
            first = values[:, steps[0] - 1, None]
        elif not turned and (len(steps) > 1 or name in ZERO_AT_THE_START) and (known := start()) is not None:
            first = np.broadcast_to(known, values[:, :1].shape)
        else:
            changes = about["kind"] == "forge" if turned else name in CARRIED_OVER
            if changes and len(steps) == 1 and (places < grid * (1 - _ROUND_OFF)).any():
                raise InputError(
                    f"'{name}' is known only at the end of operation '{about['name']}', which has one "
                    "step; train with more steps in it"
                )
            return between(values[:, steps], grid, places, what)
        grid = np.hstack([np.broadcast_to(began, (len(grid), 1)), grid])
        return between(np.concatenate([first, values[:, steps]], axis=1), grid, places, what)

    def _at_points(
        self, name: str, points: np.ndarray, at: np.ndarray, where: Selection, slope: bool
    ) -> np.ndarray:
        geometry, on_cells = self.geometry, name in self.geometry.on_cells
        if geometry.points.constant:
            stencil = self._locator.stencil(at, on_cells)
            return stencil.apply(self._at_nodes(name, points, stencil.sources, where, slope), 2 + slope)
        stencils = [
            Locator(geometry.points(point[None])[0, 0], geometry.cells, geometry.mirrors).stencil(
                at, on_cells
            )
            for point in points
        ]
        sources = np.unique(np.concatenate([stencil.sources for stencil in stencils]))
        batch = self._at_nodes(name, points, sources, where, slope)
        return np.stack(
            [
                stencil.apply(values.take(np.searchsorted(sources, stencil.sources), 1 + slope), 1 + slope)
                for stencil, values in zip(stencils, batch, strict=True)
            ]
        )

    def _coordinates(self, given: ArrayLike, name: str, what: str) -> np.ndarray:
        at, (nodes, dimension) = real_array(given, what), self.geometry.points.shape
        if dimension == 1 and at.shape[-1:] != (1,):
            at = at[..., None]
        if at.ndim not in (1, 2) or at.shape[-1] != dimension or not at.size:
            raise InputError(
                f"`{what}` must be a point of {dimension} coordinates or a list of them, not {at.shape}"
            )
        if name not in self.geometry.on_cells and self.quantity(name).shape[0] != nodes:
            raise InputError(f"'{name}' is not given at the mesh's nodes; choose its entries with `nodes`")
        return at

    @cached_property
    def _finder(self) -> PlaceFinder:
        return PlaceFinder(self.geometry)

    @cached_property
    def _locator(self) -> Locator:
        geometry = self.geometry
        assert geometry.points.trend is not None
        return Locator(geometry.points.trend.reshape(geometry.points.shape), geometry.cells, geometry.mirrors)


def _indices(given: ArrayLike, count: int) -> np.ndarray:
    nodes = np.atleast_1d(given)
    if nodes.dtype == bool and nodes.shape == (count,):
        nodes = np.flatnonzero(nodes)
    if nodes.dtype.kind not in "iu" or nodes.ndim != 1 or not nodes.size:
        raise InputError("`nodes` must be a whole number or a list of them; for coordinates use `at`")
    if nodes.min() < -count or nodes.max() >= count:
        raise InputError(f"`nodes` must lie from 0 to {count - 1}")
    return nodes.astype(np.int64) % count
