//! Peers that run in a process of their own, and do one timed piece of work for each request.

use std::io::{BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::Duration;

/// A program that answers each line of input with a line of numbers, the first in seconds.
pub struct Peer {
    child: Child,
    answers: BufReader<ChildStdout>,
}

impl Peer {
    fn start(command: &mut Command) -> Self {
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        Self { answers: BufReader::new(child.stdout.take().unwrap()), child }
    }

    /// A script of `benches/peers`, if `MESHSTORE_PYTHON` names an interpreter that has the peers.
    pub fn python(script: &str) -> Option<Self> {
        let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/peers").join(script);
        Some(Self::start(Command::new(std::env::var_os("MESHSTORE_PYTHON")?).arg(script)))
    }

    /// Our MOAB driver, if `MESHSTORE_MOAB_DRIVER` names a build of it.
    pub fn moab() -> Option<Self> {
        Self::program("MESHSTORE_MOAB_DRIVER")
    }

    /// The program that an environment variable names, if it is set.
    pub fn program(variable: &str) -> Option<Self> {
        Some(Self::start(&mut Command::new(std::env::var_os(variable)?)))
    }

    /// The time of a request, and the figures that follow it, with which to check the result.
    pub fn ask(&mut self, request: &str) -> (Duration, Vec<f64>) {
        writeln!(self.child.stdin.as_mut().unwrap(), "{request}").unwrap();
        // Peers print banners of their own, so an answer is marked.
        let mut lines = self.answers.by_ref().lines().map(Result::unwrap);
        let answer = lines.find_map(|line| line.strip_prefix("= ").map(str::to_owned));
        let answer = answer.unwrap_or_else(|| panic!("the peer did not answer {request:?}"));
        let mut numbers = answer.split_whitespace().map(|number| number.parse().unwrap());
        (Duration::from_secs_f64(numbers.next().unwrap()), numbers.collect())
    }
}

impl Drop for Peer {
    fn drop(&mut self) {
        drop(self.child.stdin.take());
        let _ = self.child.wait();
    }
}
