"""Starting ranks on this machine alone, under whichever MPI this Python's mpi4py has."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

OPEN_MPI = {
    "pml": "ob1",
    "btl": "self,vader",
    "btl_vader_single_copy_mechanism": "none",
    "oob_tcp_if_include": "lo",
    "plm": "isolated",
    "mpi_yield_when_idle": "1",
    "odls_base_sigkill_timeout": "0",
    "rmaps_base_oversubscribe": "1",
    "hwloc_base_binding_policy": "none",
}
ENVIRONMENT = {
    **{f"OMPI_MCA_{name}": value for name, value in OPEN_MPI.items()},
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "HYDRA_LAUNCHER": "fork",
    "HYDRA_IFACE": "lo",
    "FI_PROVIDER": "tcp",
    "FI_TCP_IFACE": "lo",
    "UCX_TLS": "self,sm",
    "MPIR_CVAR_CH4_PROGRESS_THROTTLE": "1",
    "MPIEXEC_TIMEOUT": "300",
    "OMP_NUM_THREADS": "1",
}


def start(ranks: int, *arguments: object, **choices: object) -> subprocess.Popen[str]:
    program = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
    command = [program, "-n", str(ranks), sys.executable, "-m", "mpi4py", *map(str, arguments)]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    return subprocess.Popen(command, env=os.environ | ENVIRONMENT, text=True, **streams, **choices)  # type: ignore[call-overload, no-any-return]


def run(ranks: int, *arguments: object) -> str:
    job = start(ranks, *arguments)
    output, _ = job.communicate()
    assert job.returncode == 0, output
    return output
