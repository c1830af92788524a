//! A temporary folder in which command lines run.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn join(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: impl AsRef<[u8]>) {
        std::fs::write(self.join(name), text).unwrap();
    }

    pub fn file_count(&self) -> usize {
        self.0.path().read_dir().unwrap().count()
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_meshstore"));
        command.args(line.split_whitespace()).current_dir(&self.0);
        command
    }

    /// The output and the complaints of a command, which must end with `status`.
    #[track_caller]
    pub fn ends(&self, line: &str, status: i32) -> [String; 2] {
        let done = self.command(line).output().unwrap();
        assert_eq!(done.status.code(), Some(status), "{line}: {done:?}");
        [done.stdout, done.stderr].map(|bytes| String::from_utf8(bytes).unwrap())
    }

    /// The output of a command that succeeds, without its last line break.
    #[track_caller]
    pub fn run(&self, line: &str) -> String {
        self.ends(line, 0)[0].trim_end().to_owned()
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{line} --json"))).unwrap()
    }

    /// The command must fail, print nothing and name the `cause`.
    #[track_caller]
    pub fn fails(&self, line: &str, cause: &str) {
        let [output, complaints] = self.ends(line, 1);
        assert!(output.is_empty() && complaints.contains(cause), "{line}: {output}{complaints}");
    }
}
