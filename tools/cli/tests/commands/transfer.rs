//! The `import` and `export` commands.

use crate::folder::Folder;

const TRIANGLE: &str = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n3\n1 0 0 0\n2 1 0 0\n3 0 1 0\n\
                        $EndNodes\n$Elements\n1\n1 2 2 4 1 1 2 3\n$EndElements\n";

#[test]
fn nothing_is_overwritten_without_force() {
    let folder = Folder::new();
    folder.write("a.msh", TRIANGLE);
    for line in ["import a.msh a.mstore", "export a.mstore b.msh --group physical_surface_4"] {
        assert_eq!(folder.ends(line, 0)[1], "");
        folder.fails(line, "--force");
        assert_eq!(folder.ends(&format!("{line} --force"), 0)[1], "");
    }
}

#[test]
fn a_broken_file_fails_with_its_line_and_leaves_no_store() {
    let folder = Folder::new();
    folder.write("a.msh", TRIANGLE.replace("1 2 3\n", "1 2 9\n"));
    assert_eq!(folder.ends("import a.msh a.mstore", 1)[1], "error: a.msh:12: there is no node 9\n");
    folder.ends("import a.msh a.mstore --format mesh", 2);
    assert_eq!(folder.file_count(), 1);
}

#[test]
fn a_warning_is_one_line_that_cannot_steer_the_terminal() {
    let folder = Folder::new();
    folder.write("a.msh", format!("{TRIANGLE}$X\x1b[2J\n$EndX\x1b[2J\n"));
    let expected = "warning: the section $X\\u{1b}[2J is dropped\n";
    assert_eq!(folder.ends("import a.msh a.mstore", 0)[1], expected);
}
