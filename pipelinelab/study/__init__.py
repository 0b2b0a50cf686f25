"""The experiment of the paper's Table 1, and a second one: when does EM match a full re-plan?"""

from .draws import KINDS
from .results import Study, load_study, paper_table
from .running import run_study

__all__ = ["KINDS", "Study", "load_study", "paper_table", "run_study"]
