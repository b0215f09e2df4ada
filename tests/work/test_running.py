import os
import signal
import subprocess
import sys

import pytest

import exactct as ct
from benchmarks.harness import seeded_table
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


INTERRUPTED = """
import os, signal, sys, threading
from exactct.cli.main import main
from exactct.polytope import bounds

def interrupt_soon(*arguments, work=bounds.cell_limits):
    threading.Timer(0.3, os.killpg, (0, signal.SIGINT)).start()
    return work(*arguments)

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)
    bounds.cell_limits = interrupt_soon
    main()
"""


@pytest.mark.skipif(not hasattr(os, "killpg"), reason="needs process groups")
@pytest.mark.parametrize("jobs", ["1", "2"])
def test_ctrl_c_stops_cleanly_and_leaves_the_old_file(tmp_path, jobs):
    ct.write(seeded_table((3,) * 7, 0.03), tmp_path / "t.json")
    (tmp_path / "out.txt").write_text("old")
    (tmp_path / "run.py").write_text(INTERRUPTED)
    command = [sys.executable, "run.py", "bounds", "t.json", "--jobs", jobs, "-o", "out.txt"]
    ran = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, start_new_session=True
    )
    assert (ran.returncode, ran.stderr.strip()) == (128 + signal.SIGINT, "exactct: interrupted")
    assert (tmp_path / "out.txt").read_text() == "old"


def test_a_simulation_is_the_same_serially_on_processes_and_on_a_dask_cluster():
    distributed = pytest.importorskip("distributed")
    from exactct.work.parallel import process_pool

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
