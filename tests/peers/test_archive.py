"""A reader that follows format-spec/ gets from archives what was put in them."""

import zlib
from pathlib import Path

import numpy as np
from command import run
from spec_archive import Archive
from spec_reader import Mesh, Store

GOLDEN = Path(__file__).parents[1] / "golden"


def test_the_golden_archive_decodes_to_the_bits_that_the_library_gets():
    """The checksum is that of tests/archive/golden.rs."""
    archive, checksum = Archive(GOLDEN / "version-1-archive"), 0
    assert list(archive.checkpoints) == [f"step-{step}" for step in range(8)]
    for notes, manifest, _ in archive.checkpoints.values():
        assert float(notes["meshstore.lossy.u"]) == 1e-4
        catalog = archive.catalog(manifest)
        for name in "Tupq":
            checksum = zlib.crc32(np.array([*Mesh(catalog).tag(name).values()], float), checksum)
        checksum = zlib.crc32(catalog[b"Eline"], checksum)
    assert checksum == 0xDDE2_4192


def test_todays_archive_of_a_store_holds_each_of_its_keys(tmp_path):
    run("archive", GOLDEN / "version-1-features.mstore", tmp_path / "archive")
    archive = Archive(tmp_path / "archive")
    for name, checkpoint in Store(GOLDEN / "version-1-features.mstore").checkpoints().items():
        assert archive.catalog(archive.checkpoints[name][1]) == checkpoint["catalog"]
