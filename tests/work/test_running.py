import pytest

import exactct as ct
from exactct.work import progress


def test_a_long_loop_draws_a_bar_on_standard_error_only_when_asked(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    assert list(progress.track(range(3), "adding")) == [0, 1, 2]
    assert capsys.readouterr() == ("", "")
    with ct.show_progress():
        assert list(progress.track(range(3), "adding")) == [0, 1, 2]
    out, err = capsys.readouterr()
    assert (out, "adding" in err) == ("", True)


def test_a_simulation_is_the_same_serially_on_processes_and_on_a_dask_cluster():
    distributed = pytest.importorskip("distributed")
    from exactct.work.pool import process_pool

    def simulated(executor):
        table = ct.dataset("student_views").merge_levels(1, {"rest": [0, 1, 3]})
        table = ct.Table(table.to_numpy(int) // 12)
        return ct.exact_test(table, simulate=True, draws=300_000, seed=5, executor=executor).p_value

    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    with (
        process_pool(2) as pool,
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert simulated(None) == simulated(pool) == simulated(client.get_executor())
