"""The `pipelinelab` command."""

from __future__ import annotations

import argparse
import contextlib
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from . import CaseError, InfeasibleError, SolverError, TimeLimitError, load_case, solve
from .course import copy_course, open_course


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 done, 1 no schedule, 2 bad input, 130 interrupted."""
    words = list(sys.argv[1:] if argv is None else argv)
    ours = words.index("--") if "--" in words else len(words)
    options = _parser().parse_args(words[:ours], argparse.Namespace(jupyter=words[ours + 1 :]))
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: print(f"Warning: {message}", file=sys.stderr)
        try:
            return options.run(options)
        except (CaseError, OSError, InfeasibleError, SolverError) as error:
            print(f"Error: {error}", file=sys.stderr)
            return 1 if isinstance(error, InfeasibleError | SolverError | TimeLimitError) else 2
        except KeyboardInterrupt:
            print("Interrupted.", file=sys.stderr)
            return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("pipelinelab", description="A course on pipeline scheduling.")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    cases = "a bundled name (tiny, week, uk-december, fortnight, month), a folder or a workbook"

    course = commands.add_parser(
        "course", help="copy the notebooks and open them", epilog="Anything after -- goes to JupyterLab."
    )
    course.add_argument("folder", metavar="DIR", type=Path, help="files already there are never overwritten")
    course.add_argument("--no-open", action="store_true", help="only copy them")
    course.set_defaults(run=_course)

    schedule = commands.add_parser("solve", help="print the cheapest schedule of a case")
    schedule.add_argument("case", metavar="CASE", help=cases)
    schedule.add_argument("--solver", choices=["auto", "glpk", "highs"], default="auto")
    schedule.add_argument("--time-limit", type=float, default=60, metavar="SECONDS")
    schedule.add_argument("--encoding", help="the code page of the CSV files, such as cp1252")
    schedule.add_argument(
        "--decimal", choices=[".", ","], help="the decimal mark, where the files leave it open"
    )
    schedule.add_argument("--dayfirst", action=argparse.BooleanOptionalAction, help="read 03/04 as 3 April")
    schedule.set_defaults(run=_solve)

    study = commands.add_parser("study", help="run or resume the paper's experiment")
    study.add_argument("folder", metavar="DIR", type=Path, help="where the results go")
    study.add_argument("--case", default="fortnight", help=cases)
    study.add_argument("--samples", type=int, default=15)
    study.add_argument("--dask", metavar="ADDRESS", help='a Dask scheduler, or "local" to start one')
    study.set_defaults(run=_study)
    return parser


def _course(options: argparse.Namespace) -> int:
    folder = options.folder.expanduser()
    copied, differing = copy_course(folder)
    print(f"Copied {len(copied)} notebooks to {folder}.", flush=True)
    if differing:
        print(f"Kept your own {', '.join(differing)}. Rename or delete one to get a fresh copy.", flush=True)
    return 0 if options.no_open else open_course(folder, options.jupyter)


def _solve(options: argparse.Namespace) -> int:
    case = load_case(
        options.case, encoding=options.encoding, decimal=options.decimal, dayfirst=options.dayfirst
    )
    plan = solve(case, options.solver, options.time_limit)
    proof = "" if plan.status == "optimal" or plan.bound is None else f", and none is below {plan.bound:,.2f}"
    print(f"{case.name}: {plan.status}, cost {plan.cost:,.2f}{proof}")
    print(", ".join(f"{kind} {cost:,.2f}" for kind, cost in plan.costs.items()), end="\n\n")
    table = plan.batches.to_string(index=False, float_format="{:,.2f}".format, na_rep="-")
    print(table if plan.schedule else "Nothing is pumped.")
    return 0


def _study(options: argparse.Namespace) -> int:
    from .study import load_study, run_study

    case, folder = load_case(options.case), options.folder.expanduser()
    saved = load_study(folder).plan if (folder / "samples.json").exists() else None
    with contextlib.ExitStack() as stack:
        executor = None
        if options.dask:
            try:
                from distributed import Client
            except ImportError:
                print(
                    'Error: Dask is not installed. In the checkout, run: pip install ".[dask]"',
                    file=sys.stderr,
                )
                return 2
            local = options.dask == "local"
            client = Client(threads_per_worker=1, dashboard_address=None) if local else Client(options.dask)
            executor = stack.enter_context(client).get_executor()
        plan = saved if saved and saved.case == case else solve(case)
        study = run_study(plan, samples=options.samples, folder=folder, executor=executor)
    print(study.summary().to_string())
    return 0
