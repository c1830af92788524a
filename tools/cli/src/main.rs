//! The `meshstore` command.

fn main() -> std::process::ExitCode {
    meshstore_cli::run(std::env::args_os()).into()
}
