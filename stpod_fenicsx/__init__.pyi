# The names that __init__.py loads on first use, for editors and type checkers.
from stpod_fenicsx.case.case import Case as Case
from stpod_fenicsx.errors import ComputationError as ComputationError
from stpod_fenicsx.errors import InputError as InputError
from stpod_fenicsx.errors import Notice as Notice
from stpod_fenicsx.errors import SolveError as SolveError
from stpod_fenicsx.fem.simulation import solve as solve
from stpod_fenicsx.recorder.recorder import Recorder as Recorder
from stpod_fenicsx.results.run import Run as Run
from stpod_fenicsx.rom.model import SpaceTimePOD as SpaceTimePOD
from stpod_fenicsx.study.decisions.calibration import calibrate as calibrate
from stpod_fenicsx.study.decisions.optimisation import optimize as optimize
from stpod_fenicsx.study.decisions.sensitivity import sensitivity as sensitivity
from stpod_fenicsx.study.loading import load as load
from stpod_fenicsx.study.model.model import Model as Model
from stpod_fenicsx.study.training.training import train as train

__version__: str
