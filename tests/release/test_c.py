"""The C headers, the library's symbols and the Fortran modules, and the release's programs."""

import re
import subprocess
from pathlib import Path

import pytest
from surface import Surface, assert_kept

HEADERS = ["tools/c/include/meshstore.h", "tools/mpi/include/meshstore_mpi.h"]


def run(*command, folder=None):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def installed(*question):
    return run("pkg-config", *question, "meshstore").split()


def declarations(*headers):
    surface, text = Surface(), re.sub(r"//.*", "", "".join(map(Path.read_text, headers)))
    for name, value in re.findall(r"^#define (\w+) (.+)", text, re.MULTILINE):
        surface.offer(name, value.strip())
    text = " ".join(re.sub(r'^#.*|^extern "C" \{|^\}\s*$', "", text, flags=re.MULTILINE).split())
    for declaration in re.findall(r"(?:[^;{]|\{[^}]*\})+", text):
        name = re.search(r"(\w+) ?(\(|$)", declaration)[1]
        surface.offer(name)
        # The names of arguments are not part of a C interface.
        surface.offer(name, re.sub(r"(?<=[ *])\w+(?=[,)])|\bstruct | ", "", declaration))
    return surface


def test_every_declaration_is_kept(release, today):
    old, new = (declarations(*(tree / it for it in HEADERS)) for tree in (release, today))
    assert ("meshstore_close", "meshstore_statusmeshstore_close(meshstore_store*)") in old.offers
    assert_kept(old, new, added="meshstore_checkpoint_current")


def test_every_function_is_exported_under_the_same_library_name(release):
    library = Path(*installed("--variable=libdir"), "libmeshstore.so.0")
    functions = {name for name, fact in declarations(release / HEADERS[0]).offers if "(" in fact}
    assert len(functions) > 50
    assert functions - set(run("nm", "--dynamic", "--defined-only", library).split()) == set()


@pytest.mark.parametrize("program", ["tests/interface.c", "examples/membrane.c"])
def test_the_release_s_c_programs_run(release, tmp_path, program):
    # With the release's header, they stand for programs that are not even compiled again.
    source, flags = release / "tools/c", [*installed("--libs"), "-lm"]
    run("cc", "-std=c99", "-I", source / "include", source / program, *flags, folder=tmp_path)
    run("./a.out", "run.mstore", "25", folder=tmp_path)


@pytest.fixture(scope="module")
def modules(tmp_path_factory):
    """A folder with today's Fortran modules, compiled."""
    folder = tmp_path_factory.mktemp("modules")
    run("gfortran", "-c", *installed("--variable=fortran_sources"), folder=folder)
    return folder


@pytest.mark.parametrize("program", ["tests/module.f90", "examples/string.f90"])
def test_the_release_s_fortran_programs_run(release, modules, tmp_path, program):
    rest = [*modules.glob("*.o"), *installed("--libs")]
    run("gfortran", "-I", modules, release / "tools/c" / program, *rest, folder=tmp_path)
    run("./a.out", "run.mstore", "25", folder=tmp_path)


def split(names):
    return [name.strip() for name in re.split(r",(?![^(]*\))", names)]


def fortran_callers(release):
    """For each public procedure of the release, one that passes on its arguments in every way."""
    text = "".join(path.read_text() for path in sorted(release.glob("tools/c/fortran/*.f90")))
    text = re.sub(r"!.*|&\n", "", text)
    hidden = {
        name for line in re.findall(r"^  private :: (.*)", text, re.M) for name in split(line)
    }
    bound = {}
    for line in re.findall(r"^    procedure :: (.*)", text, re.M):
        bound |= {target: name for name, target in re.findall(r"(\w+) => (\w+)", line)}
    for name, targets in re.findall(r"generic :: (\w+) => (.*)", text):
        bound |= dict.fromkeys(split(targets), name)
    procedure = r"^(?! *end)[^\n]*?(subroutine|function) (\w+)\(([^)]*)\)(.*?)end \1"
    for kind, name, arguments, body in re.findall(procedure, text, re.M | re.S):
        if name in hidden and name not in bound:
            continue
        names, declared, optional = [it for it in split(arguments) if it], [], set()
        for attributes, entities in re.findall(r"^ *(.*) :: (.*)", body, re.M):
            for entity in (it for it in split(entities) if it.split("(")[0] in names):
                declared.append(f"{attributes} :: {entity}")
                optional |= {entity.split("(")[0]} if "optional" in attributes else set()
        callee, given = (f"{names[0]}%{bound[name]}", names[1:]) if name in bound else (name, names)
        ways = [given, [f"{it}={it}" for it in given], [it for it in given if it not in optional]]
        use = "call {}({})" if kind == "subroutine" else "associate (r_ => {}({})); end associate"
        calls = [use.format(callee, ", ".join(way)) for way in ways]
        head = [f"subroutine use_{name}({', '.join(names)})", "use meshstore", "implicit none"]
        yield "\n".join([*head, *declared, *calls, "end subroutine\n"])
    for name, value in re.findall(r"parameter :: (\w+) = (.*)", text):
        check = f"integer, parameter :: same = 1/merge(1, 0, {name} == {value})"
        yield f"subroutine use_{name}()\nuse meshstore\nimplicit none\n{check}\nend subroutine\n"


def test_every_fortran_call_still_compiles(release, modules, tmp_path):
    callers, source = "".join(fortran_callers(release)), tmp_path / "callers.f90"
    command = ["gfortran", "-fsyntax-only", "-ffree-line-length-none", source.name, "-I"]
    assert callers.count("end subroutine") > 150
    source.write_text(callers)
    run(*command, modules, folder=tmp_path)

    for name in ["meshstore_c.f90", "meshstore.f90"]:
        text = (release / "tools/c/fortran" / name).read_text()
        (tmp_path / name).write_text(text.replace(", restore => mesh_restore", ""))
        run("gfortran", "-fsyntax-only", name, folder=tmp_path)
    with pytest.raises(AssertionError, match=r"restore.* is not a member"):
        run(*command, ".", folder=tmp_path)
