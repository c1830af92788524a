//! The `import` and `export` commands.

use std::fs;
use std::path::Path;
use std::process::Command;

const TRIANGLE: &str = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n3\n1 0 0 0\n2 1 0 0\n3 0 1 0\n\
                        $EndNodes\n$Elements\n1\n1 2 2 4 1 1 2 3\n$EndElements\n";

/// The exit status and the standard error of a command line, run in `folder`.
fn run(folder: &Path, line: &str) -> (i32, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_meshstore"));
    let output = command.current_dir(folder).args(line.split(' ')).output().unwrap();
    (output.status.code().unwrap(), String::from_utf8(output.stderr).unwrap())
}

#[test]
fn nothing_is_overwritten_without_force() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("a.msh"), TRIANGLE).unwrap();
    for line in ["import a.msh a.mstore", "export a.mstore b.msh --group physical_surface_4"] {
        assert_eq!(run(folder.path(), line), (0, String::new()));
        let (status, message) = run(folder.path(), line);
        assert!(status == 1 && message.contains("--force"), "{message}");
        assert_eq!(run(folder.path(), &format!("{line} --force")), (0, String::new()));
    }
}

#[test]
fn a_broken_file_fails_with_its_line_and_leaves_no_store() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("a.msh"), TRIANGLE.replace("1 2 3\n", "1 2 9\n")).unwrap();
    let expected = (1, "error: a.msh:12: there is no node 9\n".to_owned());
    assert_eq!(run(folder.path(), "import a.msh a.mstore"), expected);
    assert_eq!(run(folder.path(), "import a.msh a.mstore --format mesh").0, 2);
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}

#[test]
fn a_warning_is_one_line_that_cannot_steer_the_terminal() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("a.msh"), format!("{TRIANGLE}$X\x1b[2J\n$EndX\x1b[2J\n")).unwrap();
    let expected = (0, "warning: the section $X\\u{1b}[2J is dropped\n".to_owned());
    assert_eq!(run(folder.path(), "import a.msh a.mstore"), expected);
}
