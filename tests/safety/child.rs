//! Other processes for the tests: this same binary, started to play one role.

use std::env;
use std::io::{BufRead, BufReader, Read};
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};

use crate::{forks, full_disk, limits, overlay, processes, rivals};

const MARK: &str = "child says ";

#[test]
#[ignore = "other tests start it as a process"]
fn play() {
    let (Ok(role), Some(path)) = (env::var("SAFETY_ROLE"), env::var_os("SAFETY_PATH")) else {
        return;
    };
    let role: fn(&Path) = match &*role {
        "writer" => processes::writer,
        "reader" => processes::reader,
        "forker" => processes::forker,
        "guest" => processes::guest,
        "filler" => full_disk::filler,
        "giant" => limits::giant,
        "forgeries" => limits::forgeries,
        "heir" => forks::heir,
        "parallel" => forks::parallel,
        "background" => forks::background,
        "pinner" => forks::pinner,
        "collector" => forks::collector,
        "threadless" => forks::threadless,
        "bystander" => forks::bystander,
        "crowded" => forks::crowded,
        "anonymous" => rivals::anonymous,
        "wanderer" => rivals::wanderer,
        "tenant" => rivals::tenant,
        "layered" => overlay::layered,
        #[cfg(target_os = "linux")]
        "cramped" => crate::unmapped::cramped,
        #[cfg(target_os = "linux")]
        "large pages" => crate::unmapped::large_pages,
        _ => panic!("no role {role}"),
    };
    role(&PathBuf::from(path));
}

/// Tells the parent a number.
pub fn say(number: i64) {
    println!("{MARK}{number}");
}

/// A child, which is killed at the latest when this is dropped.
pub struct Player {
    pub process: Child,
    output: BufReader<ChildStdout>,
}

impl Player {
    pub fn start(role: &str, path: &Path) -> Self {
        Self::start_with(Command::new(env::current_exe().unwrap()), role, path)
    }

    /// `command` must end by running this binary with the arguments that it is given.
    pub fn start_with(mut command: Command, role: &str, path: &Path) -> Self {
        command.args(["--exact", "child::play", "--ignored", "--nocapture"]);
        command.env("SAFETY_ROLE", role).env("SAFETY_PATH", path);
        let mut process = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        Self { output: BufReader::new(process.stdout.take().unwrap()), process }
    }

    /// The next number that it says, or `None` once it has ended.
    pub fn listen(&mut self) -> Option<i64> {
        let mut lines = self.output.by_ref().lines().map(Result::unwrap);
        lines.find_map(|line| line.split_once(MARK)?.1.parse().ok())
    }

    /// Kills it, and panics if it had already failed.
    pub fn kill(&mut self) {
        self.process.kill().unwrap();
        assert_eq!(self.process.wait().unwrap().signal(), Some(libc::SIGKILL));
    }

    /// Waits for it to end well.
    pub fn finish(mut self) {
        while self.listen().is_some() {}
        let status = self.process.wait().unwrap();
        assert!(status.success(), "{status}");
    }
}

impl Drop for Player {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
