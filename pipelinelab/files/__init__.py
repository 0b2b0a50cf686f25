"""Cases and plans on disk."""

from pathlib import Path

import pandas as pd

from ..bundle import CASES
from ..case import Case


def load_case(source: str | Path) -> Case:
    """Load a bundled case by name, a folder of five CSV files or a workbook."""
    folder = CASES / source if (CASES / source).is_dir() else Path(source)
    names = ("products", "demand", "interfaces", "linefill", "settings")
    return Case(**{name: pd.read_csv(folder / f"{name}.csv") for name in names}, name=folder.name)
