"""A run, its file, and other programs' files."""

from stpod_fenicsx.results.cells import Cells, WorkingMesh
from stpod_fenicsx.results.dies import Die, DieBody
from stpod_fenicsx.results.run import Run

__all__ = ["Cells", "Die", "DieBody", "Run", "WorkingMesh"]
