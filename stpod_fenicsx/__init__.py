"""Forging simulation in FEniCSx, and space-time POD surrogates for any DOLFINx simulation.

Names load on first use, so that importing the package loads neither DOLFINx nor VTK.
"""

import sys
from importlib import import_module
from typing import Any

from stpod_fenicsx.version import __version__ as __version__

_HOMES = {
    "Case": "case",
    "ComputationError": "errors",
    "InputError": "errors",
    "Model": "study.model",
    "Notice": "errors",
    "Recorder": "recorder.recorder",
    "Run": "results",
    "SolveError": "errors",
    "SpaceTimePOD": "rom",
    "calibrate": "study.decisions.calibration",
    "load": "study.loading",
    "optimize": "study.decisions.optimisation",
    "sensitivity": "study.decisions.sensitivity",
    "solve": "fem.simulation",
    "train": "study.training",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__


def _draw_in_notebooks() -> None:
    """Have IPython show runs and models with pictures. They cannot import `view`, a higher layer."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    if shell is not None:
        for module, name in (("results.run", "Run"), ("study.model.model", "Model")):
            shell.display_formatter.formatters["text/html"].for_type_by_name(
                f"{__name__}.{module}",
                name,
                lambda shown: import_module(f"{__name__}.view.notebook").html(shown),
            )


_draw_in_notebooks()
