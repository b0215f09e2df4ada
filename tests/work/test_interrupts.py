"""Ctrl-C, sent to a process group of its own as a terminal would send it."""

import os
import signal
import subprocess
import sys

import pytest

import exactct as ct
from benchmarks.harness import seeded_table

pytestmark = pytest.mark.skipif(not hasattr(os, "killpg"), reason="needs process groups")

PREAMBLE = """
import os, signal, threading, time

def ctrl_c():
    os.killpg(0, signal.SIGINT)

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)
"""


def run(script, folder, *arguments):
    """The exit status and standard error. A worker left alive holds the pipe, and so times out."""
    (folder / "run.py").write_text(PREAMBLE + script)
    with subprocess.Popen(
        [sys.executable, "run.py", *arguments],
        cwd=folder,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            errors = process.communicate(timeout=60)[1]
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            raise
    return process.returncode, errors.strip()


COMMAND = """
from exactct.cli.main import main
from exactct.polytope import real_bounds

def interrupted_sweep(*arguments, sweep=real_bounds._Sweep.run):
    try:
        os.mkdir("pressed")
        ctrl_c()
    except FileExistsError:
        pass
    return sweep(*arguments)

real_bounds._Sweep.run = interrupted_sweep
if __name__ == "__main__":
    main()
"""


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_command_stops_cleanly_and_leaves_the_old_file(tmp_path, jobs):
    ct.write(seeded_table((3,) * 7, 0.03), tmp_path / "t.json")
    (tmp_path / "out.txt").write_text("old")
    ended = run(COMMAND, tmp_path, "bounds", "t.json", "--jobs", jobs, "-o", "out.txt")
    assert ended == (128 + signal.SIGINT, "exactct: interrupted")
    assert (tmp_path / "out.txt").read_text() == "old"


POOL = """
if __name__ == "__main__":
    from exactct.work.parallel import map_tasks
    from exactct.work.pool import process_pool

    try:
        with process_pool(2) as pool:
            list(map_tasks(job, tasks, pool, "jobs"))
    except KeyboardInterrupt:
        raise SystemExit(130)
"""

WORKER_IMPORTING = """
job, tasks = time.sleep, [600]
if __name__ == "__mp_main__":
    # The worker hears it first, so that it has the time to complain.
    signal.raise_signal(signal.SIGINT)
    ctrl_c()
"""

WORKER_HALF_SPAWNED = """
from multiprocessing import util

def spawn(path, arguments, descriptors, spawn=util.spawnv_passfds):
    pid = spawn(path, arguments, descriptors)
    if "--multiprocessing-fork" in arguments:
        ctrl_c()
        time.sleep(0.1)
    return pid

util.spawnv_passfds = spawn
# Where the main thread masks the signal, any other thread takes it.
threading.Thread(target=time.sleep, args=(600,), daemon=True).start()
job, tasks = time.sleep, [600]
"""

JOBS_WAITING = """
from concurrent.futures import ProcessPoolExecutor

def late(pool, *arguments, shutdown=ProcessPoolExecutor.shutdown, **options):
    time.sleep(0.3)
    shutdown(pool, *arguments, **options)

def job(task):
    if task == 0:
        time.sleep(0.3)
        ctrl_c()
    time.sleep(600)

ProcessPoolExecutor.shutdown = late
tasks = range(50)
"""

RESULT_HALF_SENT = """
from multiprocessing.connection import Connection

def send_half(connection, data, send=Connection._send):
    send(connection, data[: len(data) // 2])
    time.sleep(0.1)
    ctrl_c()
    time.sleep(600)

def job(task):
    Connection._send = send_half
    return "a result"

tasks = [0]
"""


@pytest.mark.parametrize(
    "moment",
    [WORKER_IMPORTING, WORKER_HALF_SPAWNED, JOBS_WAITING, RESULT_HALF_SENT],
    ids=["worker importing", "worker half spawned", "jobs waiting", "result half sent"],
)
def test_a_pool_stops_in_silence_at_an_awkward_moment(tmp_path, moment):
    assert run(moment + POOL, tmp_path) == (130, "")
