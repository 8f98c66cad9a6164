"""When a billet gets a new mesh, and the record of each time that it does."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from mpi4py import MPI

from stpod_fenicsx.fem.backend.failures import StepFailed
from stpod_fenicsx.fem.remesh.distortion import distortion
from stpod_fenicsx.fem.remesh.quad_remesh import quad_remesh
from stpod_fenicsx.fem.remesh.size_field import SizeField
from stpod_fenicsx.fem.remesh.solid.distortion import distortion as solid_distortion
from stpod_fenicsx.fem.remesh.solid.size_field import SolidSizeField
from stpod_fenicsx.fem.remesh.solid.tet_remesh import tet_remesh
from stpod_fenicsx.fem.remesh.transfer import transferred
from stpod_fenicsx.fem.stepping.state import Log, State
from stpod_fenicsx.parallel import on_root

_WEAR_ALLOWED_ON_A_POOR_MESH = 1.3
_SHARPENING = 16.0
_BLUNTINGS = {2: (1.0, 2.5, 5.0), 3: (1.0, 1.2, 2.5)}  # by dimension


@dataclass(frozen=True)
class Remesher:
    """Makes the meshes of a billet."""

    sizes: SizeField
    comm: MPI.Intracomm
    log: Log

    def sizes_for(self, state: State) -> SizeField:
        if state.billet.mesh.dim == 3:
            return SolidSizeField(**vars(self.sizes))
        return self.sizes.zoomed(state.billet.mesh, state.billet.rate)

    def is_due(self, state: State) -> bool:
        return bool(np.any(self._distortion(state) > state.billet.allowed_distortion))

    def has_just_remeshed(self, state: State) -> bool:
        return any(
            done["stroke"] == state.stroke for done in self.log.of_this_operation(self.log.remeshings[-1:])
        )

    def tolerable_distortion(self, state: State) -> np.ndarray:
        """A mesh that is poor from the start would only be replaced by the like, so it may get worse."""
        return np.maximum(1, _WEAR_ALLOWED_ON_A_POOR_MESH * self._distortion(state))

    def remeshed(self, state: State, blunt: bool = False) -> State:
        """A `blunt` mesh leaves out larger burrs, such as a sharp edge shaves off. It is the last resort."""
        new = self._blunted(state, _BLUNTINGS[state.billet.mesh.dim][blunt:])
        before, after = (float(each.billet.mesh.cell_volumes.sum()) for each in (state, new))
        self.log.remeshings.append(
            self.log.dated(
                {
                    "stroke": state.stroke,
                    "cells": len(new.billet.mesh.cells),
                    "volume_change": after / before - 1,
                }
            )
        )
        return new.with_billet(allowed_distortion=self.tolerable_distortion(new))

    def sharpened(self, state: State) -> State:
        """The state on a mesh that is far finer at sharp corners, and serves only to report it.

        The flow is singular there, and the load errs by the corner's cell over the tool's width. Cells small
        enough for that would make the steps very short.
        """
        return self._on_new_mesh(state, replace(self.sizes_for(state), sharpening=_SHARPENING))

    def _blunted(self, state: State, bluntings: tuple[float, ...]) -> State:
        """On the least blunt mesh that can be made."""
        for blunting in bluntings[:-1]:
            with suppress(StepFailed):
                return self._on_new_mesh(state, replace(self.sizes_for(state), blunting=blunting))
        return self._on_new_mesh(state, replace(self.sizes_for(state), blunting=bluntings[-1]))

    def _distortion(self, state: State) -> np.ndarray:
        body, sizes = state.billet, self.sizes_for(state)
        if isinstance(sizes, SolidSizeField):
            return solid_distortion(body.mesh, sizes, state.dies)
        return distortion(body.mesh, body.rate, sizes, state.dies)

    def _on_new_mesh(self, state: State, sizes: SizeField) -> State:
        body, dies = state.billet, state.dies
        if isinstance(sizes, SolidSizeField):
            mesh = on_root(self.comm, lambda: tet_remesh(body, sizes, dies))
        else:
            mesh = on_root(self.comm, lambda: quad_remesh(body, sizes, dies))
        return replace(state, billet=transferred(body, mesh, dies))
