"""Schedule a multiproduct pipeline, and repair the schedule after a disruption."""

from .case import Case
from .changes import ChangeBudget, classify
from .disruptions import BatchLimits, CapacityChange, DemandChange, ImposedSequence, PumpStop, RateChange
from .errors import CaseError, CaseWarning, InfeasibleError, SolverError, TimeLimitError
from .files import load_case
from .plan import Plan
from .simulation import do_nothing, replay
