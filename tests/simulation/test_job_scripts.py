"""The job scripts, with stand-ins for the queue's commands that run each job here, on loopback."""

import multiprocessing
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from complement import InputError, Normal, Problem
from complement.simulation import job_cluster, open_runner

pytest.importorskip("dask_jobqueue")
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs bash, setsid and lo")

SUBMIT = '#!/bin/bash\ncp "$1" job.sh; setsid bash job.sh >job.log 2>&1 &\necho $!\n'
CANCEL = '#!/bin/bash\nkill -KILL -- "-$1"; touch cancelled\n'
A_JOB = {"jobs": 1, "walltime": "00:01:00", "memory": "1GB", "interface": "lo"}
PROBLEM = """
variables.x = { distribution = "normal", mean = 0, std = 1 }
limit_state.expression = "3 - x"
analysis.method = "form"
"""


@pytest.fixture(autouse=True)
def queue(tmp_path, monkeypatch):
    for name, text in {"sbatch": SUBMIT, "qsub": SUBMIT, "scancel": CANCEL, "qdel": CANCEL}.items():
        (tmp_path / name).write_text(text)
        (tmp_path / name).chmod(0o755)
    folders = [str(tmp_path), str(Path(sys.executable).parent), os.environ["PATH"]]
    monkeypatch.setenv("PATH", os.pathsep.join(folders))


@pytest.mark.parametrize(
    ("script", "asked"),
    [("slurm.sh", "#SBATCH --cpus-per-task=4"), ("pbs.sh", "#PBS -l select=1:ncpus=4")],
)
def test_a_job_script_queues_workers_and_gets_the_answer(script, asked):
    shutil.copytree(Path(__file__).parents[2] / "examples" / "cluster", ".", dirs_exist_ok=True)
    Path("problem.toml").write_text(PROBLEM)
    # Tracking is not what is tested, and takes longer to load than all the rest.
    driver = Path("on_cluster.py")
    driver.write_text(driver.read_text().replace("=cluster)", "=cluster, tracking=False)"))
    settings = {"INTERFACE": "lo", "JOBS": "1", "PROBLEM": "problem.toml", "PBS_O_WORKDIR": "."}
    run = subprocess.run(
        ["bash", script, "problem.toml"],
        env=os.environ | settings,
        capture_output=True,
        text=True,
        timeout=240,
    )
    assert run.returncode == 0, run.stderr
    assert "1.35" in run.stdout
    assert asked in Path("job.sh").read_text()
    assert "tls://127.0.0.1" in Path("job.sh").read_text()
    assert Path("cancelled").exists()


def test_a_job_near_its_wall_time_is_replaced_between_calls_that_may_use_all_of_it(drain):
    import dask
    import distributed

    def job(x):
        assert not multiprocessing.current_process().daemon
        assert {os.environ[f"{name}_NUM_THREADS"] for name in ("OMP", "MKL", "OPENBLAS")} == {"3"}
        assert not distributed.get_worker().memory_manager.memory_limit
        return os.getpgid(0)

    limit_state = Problem({"x": Normal(0, 1)}, job).limit_state
    with (
        dask.config.set({"distributed.deploy.lost-worker-timeout": "0.1s"}),
        job_cluster("slurm", cpus=3, **A_JOB) as cluster,
        open_runner(limit_state, None, scheduler=cluster) as runner,
    ):
        assert cluster.scheduler.worker_ttl is None
        jobs, causes, _ = drain(runner, [1, 2])
    assert not causes and jobs[0] != jobs[1]


def test_a_job_that_cannot_be_queued_gets_the_queues_own_words():
    Path("sbatch").write_text("#!/bin/bash\necho no such partition >&2; exit 1\n")
    with pytest.raises(InputError, match="no such partition"), job_cluster("slurm", **A_JOB):
        pass
    with pytest.raises(InputError, match="walltime"), job_cluster("pbs", **A_JOB | {"walltime": 5}):
        pass
