"""A study's results: in memory, on disk, and as the paper tabulates them."""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..bundle import DATA
from ..errors import CaseError, Problem
from ..files import load_plan
from ..files.disk import PathLike, as_path, write_files
from ..flow import Batch
from ..plan import Plan
from ..simulation import simulate
from .sample import METHODS, kept_under

FORMAT = 1
KEY = ["noise", "at", "sample"]


@dataclass(frozen=True, eq=False)
class Study:
    """The plan that was disrupted, the design of the experiment, and a record for each finished sample."""

    plan: Plan
    design: dict[str, Any]
    records: list[dict[str, Any]]

    @property
    def results(self) -> pd.DataFrame:
        """One row a sample and method: cost, changes and status ("optimal" only with a proof)."""
        facts = ["cost", "changes", "status"]
        rows = [
            [*(record[k] for k in KEY), method, *(record[method][fact] for fact in facts)]
            for record in self.records
            for method in METHODS
        ]
        table = pd.DataFrame(rows, columns=[*KEY, "method", *facts]).astype({"cost": float, "changes": float})
        return table.sort_values(KEY, kind="stable", ignore_index=True)

    def summary(self) -> pd.DataFrame:
        """One row a noise level and recognition time. Gaps are in % of the re-plan's cost; changes are means.

        "Equal" is within 0.01%. A sample is proven when all three of its solves are.
        """
        wide = self.results.pivot(index=KEY, columns="method")
        cost, changes, status = wide["cost"], wide["changes"], wide["status"]
        gap = 100 * cost.sub(cost["re-plan"], axis=0).div(cost["re-plan"].clip(lower=1e-9), axis=0)
        columns = {
            "samples": (cost["EM"], "size"),
            "proven": (pd.DataFrame(status)[list(METHODS[1:])].eq("optimal").all(axis=1), "sum"),
            "nothing = re-plan": (gap["do nothing"] <= 0.01, "sum"),
            "EM = re-plan": (gap["EM"] <= 0.01, "sum"),
            "largest gap, nothing": (gap["do nothing"], "max"),
            "largest gap, EM": (gap["EM"], "max"),
            "changes, EM": (changes["EM"], "mean"),
            "changes, re-plan": (changes["re-plan"], "mean"),
            "changes, fewest": (changes["fewest changes"], "mean"),
        }
        table = pd.DataFrame(
            {name: values.groupby(KEY[:2]).agg(how) for name, (values, how) in columns.items()}
        )
        return table.round(2) + 0

    def plans(self, noise: float, at: float, sample: int) -> dict[str, Plan]:
        """One sample's schedules by method, replayed."""
        record = next((r for r in self.records if [r[k] for k in KEY] == [noise, at, sample]), None)
        if record is None:
            cause = f"there is no sample {sample} with noise {noise} at hour {at}"
            raise CaseError(Problem("study", cause, "Pick a row of study.results"))
        case = kept_under(self.plan, record["demand"], at).case
        return {
            method: replace(
                simulate(case, [Batch(*b) for b in answer["schedule"]], self.plan), status=answer["status"]
            )
            for method in METHODS
            if (answer := record[method])["schedule"] is not None
        }

    def __repr__(self) -> str:
        return f"<Study of {self.plan.case.name!r}: {len(self.records)} samples>"


def paper_table() -> pd.DataFrame:
    """Table 1 of the 2017 paper, for its own 14-day case and its own, unstated, noise."""
    columns = {
        "samples": 15,
        "EM = re-plan": [15, 14, 13],
        "largest gap, EM": [0.0, 0.7, 1.0],
        "changes, EM": 5,
        "changes, re-plan": [25, 23, 21],
    }
    return pd.DataFrame(columns, index=pd.Index([70.0, 94.0, 142.0], name="at"))


def save_records(study: Study, folder: Path) -> None:
    """Rewrite samples.json in one step, a line for each sample."""
    records = sorted(study.records, key=lambda record: [record[k] for k in KEY])
    lines = ",\n".join(json.dumps(record, separators=(",", ":")) for record in records)
    text = f'{{"format": {FORMAT}, "design": {json.dumps(study.design)}, "samples": [\n{lines}\n]}}\n'
    write_files({folder / "samples.json": text.encode()})


def load_study(folder: PathLike | None = None) -> Study:
    """The study saved in a folder. Without one, the study of `fortnight` that ships with the package."""
    path = DATA / "study" if folder is None else as_path(folder)
    try:
        stored = json.loads((path / "samples.json").read_bytes())
        if stored["format"] != FORMAT:
            raise ValueError(f"it has format {stored['format']}, and this release reads {FORMAT}")
        design, records = stored["design"], stored["samples"]
    except (OSError, ValueError, KeyError, TypeError) as error:
        cure = "Name a folder that run_study wrote, or run the study into a new one"
        raise CaseError(Problem("study", f"{path / 'samples.json'} cannot be read ({error})", cure)) from None
    return Study(load_plan(path / "plan.json"), design, records)
