"""Writing users' files."""

import os
from pathlib import Path

import pytest

import epanetbtx as btx
from epanetbtx._base import files


def test_a_failed_write_leaves_the_old_file_alone():
    def write_half():
        with files.replacing("out.csv") as temporary:
            temporary.write_text("half")
            raise OSError(28, "No space left on device")

    Path("out.csv").write_text("old")
    with pytest.raises(btx.FileError, match=r"out\.csv: No space"):
        write_half()
    assert (os.listdir(), Path("out.csv").read_text()) == (["out.csv"], "old")


@pytest.mark.skipif(os.name != "posix", reason="needs links and modes")
def test_a_link_and_the_mode_are_kept():
    Path("real").touch(0o600)
    Path("link").symlink_to("real")
    files.write_text("link", "new")
    assert (Path("link").is_symlink(), Path("real").read_text(), Path("real").stat().st_mode & 0o777) == (
        1,
        "new",
        0o600,
    )


@pytest.mark.parametrize("path", ["absent/out.csv", ".", ""])
def test_a_place_that_cannot_be_written(path):
    with pytest.raises(btx.Error):
        files.write_text(path, "text")
    assert not os.listdir()


def test_cells_stay_text():
    rows = [("=1+1", "-5", -5.0), ("a,b", None, float("nan"))]
    files.write_csv("cells.csv", ("@x", "y", "z"), rows)
    assert Path("cells.csv").read_text() == "'@x,y,z\n'=1+1,-5,-5.0\n\"a,b\",,\n"
