//! Starting ranks on this machine alone.

use std::path::Path;
use std::process::Command;

/// `program` on so many ranks, which talk through shared memory and give way while they wait.
pub fn mpirun(ranks: usize, program: &Path) -> Command {
    let mut command = Command::new("mpirun");
    command.envs([("OMPI_ALLOW_RUN_AS_ROOT", "1"), ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")]);
    for (name, value) in [
        ("pml", "ob1"),
        ("btl", "self,vader"),
        ("btl_vader_single_copy_mechanism", "none"),
        ("oob_tcp_if_include", "lo"),
        ("plm", "isolated"),
        ("mpi_yield_when_idle", "1"),
        ("odls_base_sigkill_timeout", "0"),
    ] {
        command.args(["--mca", name, value]);
    }
    // The limit turns a hang into a failure.
    command.args(["--oversubscribe", "--bind-to", "none", "--timeout", "300"]);
    command.args(["-n", &ranks.to_string()]).arg(program);
    command
}
