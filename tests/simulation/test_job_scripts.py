"""The job scripts, with stand-ins for the queue's commands that run each job here, on loopback."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("dask_jobqueue")
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs bash, setsid and lo")

SUBMIT = '#!/bin/bash\ncp "$1" job.sh; setsid bash job.sh >job.log 2>&1 &\necho $!\n'
CANCEL = '#!/bin/bash\nkill -KILL -- "-$1"; touch cancelled\n'
PROBLEM = """
variables.x = { distribution = "normal", mean = 0, std = 1 }
limit_state.expression = "3 - x"
analysis.method = "form"
"""


@pytest.mark.parametrize(
    ("script", "submit", "cancel", "asked"),
    [
        ("slurm.sh", "sbatch", "scancel", "#SBATCH --cpus-per-task=4"),
        ("pbs.sh", "qsub", "qdel", "#PBS -l select=1:ncpus=4"),
    ],
)
def test_a_job_script_queues_workers_and_gets_the_answer(tmp_path, script, submit, cancel, asked):
    shutil.copytree(Path(__file__).parents[2] / "examples" / "cluster", ".", dirs_exist_ok=True)
    Path("problem.toml").write_text(PROBLEM)
    for name, text in {submit: SUBMIT, cancel: CANCEL}.items():
        Path(name).write_text(text)
        Path(name).chmod(0o755)
    # Tracking is not what is tested, and takes longer to load than all the rest.
    driver = Path("on_cluster.py")
    driver.write_text(driver.read_text().replace("=cluster)", "=cluster, tracking=False)"))
    path = os.pathsep.join([str(tmp_path), str(Path(sys.executable).parent), os.environ["PATH"]])
    settings = {"INTERFACE": "lo", "JOBS": "1", "PROBLEM": "problem.toml", "PBS_O_WORKDIR": "."}
    run = subprocess.run(
        ["bash", script, "problem.toml"],
        env=os.environ | settings | {"PATH": path},
        capture_output=True,
        text=True,
        timeout=240,
    )
    assert run.returncode == 0, run.stderr
    assert "1.35" in run.stdout
    assert asked in Path("job.sh").read_text()
    assert "tls://127.0.0.1" in Path("job.sh").read_text()
    assert Path("cancelled").exists()
