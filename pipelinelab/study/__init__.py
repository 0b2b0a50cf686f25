"""The experiment of the paper's Table 1: does EM match a full re-plan when demand is noisy?"""

from .results import Study, load_study, paper_table
from .running import run_study

__all__ = ["Study", "load_study", "paper_table", "run_study"]
