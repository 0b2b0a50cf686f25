from concurrent.futures import ThreadPoolExecutor

import pytest
from known import week_plan

import pipelinelab as lab
from pipelinelab.changes import past_faults
from pipelinelab.study import load_study, run_study, running

SMALL = {"hours": [70], "noises": [0.3], "samples": 3}
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def local():
    return run_study(week_plan(), **SMALL)


def test_the_stored_schedules_replay_to_their_stored_costs():
    study = load_study()
    assert study.plan.case == lab.load_case("fortnight")
    assert study.summary()["samples"].tolist() == [15] * 6
    for key, rows in study.results.groupby(["noise", "at", "sample"]):
        plans = study.plans(*key)
        for row in rows.dropna().itertuples():
            plan = plans[row.method]
            assert (plan.cost, plan.change_counts["total"]) == (
                pytest.approx(row.cost, abs=1e-3),
                row.changes,
            )
            assert not plan.violations and not any(past_faults(study.plan.schedule, plan.schedule, row.at))
        assert plans["EM"].change_counts["total"] <= 5
        assert "do nothing" not in plans or plans["EM"].cost <= plans["do nothing"].cost + 1e-6


def test_the_methods_rank_as_they_must(local):
    for _, rows in local.results.groupby("sample"):
        cost, changes = (rows.set_index("method")[column] for column in ("cost", "changes"))
        assert cost["re-plan"] <= cost["EM"] + 0.05
        assert cost["fewest changes"] == pytest.approx(cost["re-plan"], abs=0.05)
        assert changes["fewest changes"] <= changes["re-plan"]


def test_a_dask_cluster_gives_the_same_results(local):
    from distributed import Client

    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        assert run_study(week_plan(), **SMALL, executor=client.get_executor()).results.equals(local.results)


def test_an_interrupted_study_resumes(local, tmp_path, monkeypatch):
    calls, run_sample = [], running.run_sample

    def flaky(*arguments):
        calls.append(arguments[-1])
        if calls == [1, 2, 3]:
            raise KeyboardInterrupt
        return run_sample(*arguments)

    monkeypatch.setattr(running, "run_sample", flaky)
    with ThreadPoolExecutor(1) as pool:
        with pytest.raises(KeyboardInterrupt):
            run_study(week_plan(), **SMALL, folder=tmp_path, executor=pool)
        assert len(load_study(tmp_path).records) == 2
        assert run_study(week_plan(), **SMALL, folder=tmp_path, executor=pool).results.equals(local.results)
    assert calls == [1, 2, 3, 3]
    with pytest.raises(lab.CaseError, match="another plan or design"):
        run_study(week_plan(), **SMALL, seed=1, folder=tmp_path)


@pytest.mark.parametrize("options", [{"hours": 70}, {"noises": [-1]}, {"samples": 0}, {"hours": [999]}])
def test_a_bad_design_is_refused(options):
    with pytest.raises(lab.CaseError):
        run_study(week_plan(), **{**SMALL, **options})
