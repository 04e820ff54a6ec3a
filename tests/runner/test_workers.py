import subprocess
import sys

WORKER = """
import multiprocessing, os, time
from cellease.runner.workers import _follow
handle, held_by_parent = multiprocessing.Pipe(duplex=False)
multiprocessing.process._parent_process = multiprocessing.process._ParentProcess("", 0, handle)
_follow(os.getppid())
time.sleep(0.3)
print("alive", flush=True)
held_by_parent.close()
time.sleep(30)
"""


def test_a_worker_ends_with_its_parent_although_the_parents_id_stays():
    """On Windows, loky gives a worker a handle of its parent. A pipe stands in for that."""
    done = subprocess.run([sys.executable, "-c", WORKER], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (1, "alive\n", "")
