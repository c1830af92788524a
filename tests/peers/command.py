"""Runs the command under test, and finds the files of the corpus."""

import os
import subprocess
from pathlib import Path


def run(*arguments):
    """Run a subcommand that must succeed, and return what it printed and its warnings."""
    command = [os.environ["MESHSTORE_BIN"], *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done


def convert(source, target, *options):
    """Import `source` into a store beside `target`, and export that."""
    store = target.with_name("between.mstore")
    run("import", source, store, "--force")
    run("export", store, target, "--force", *options)
    return target


def corpus(folder):
    """The corpus's files of one format, or none if there is no corpus."""
    root = os.environ.get("MESHSTORE_CORPUS")
    return sorted(Path(root, folder).iterdir()) if root else []
