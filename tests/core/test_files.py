import pytest

from pyscaleboot.core.files import atomic_write


@pytest.mark.parametrize("failure", [KeyboardInterrupt, OSError(28, "No space left on device")])
def test_a_failed_write_leaves_the_old_file_and_nothing_else(failure, tmp_path):
    (path := tmp_path / "out").write_text("old")
    with pytest.raises((KeyboardInterrupt, OSError)), atomic_write(path) as file:
        file.write(b"half")
        raise failure
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_links_and_permissions_survive(tmp_path):
    (target := tmp_path / "target").write_text("old")
    target.chmod(0o600)
    (link := tmp_path / "link").symlink_to(target)
    with atomic_write(link) as file:
        file.write(b"new")
    assert link.is_symlink()
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("new", 0o600)


def test_an_error_names_the_file_that_was_asked_for(tmp_path):
    with pytest.raises(FileNotFoundError) as caught, atomic_write(path := tmp_path / "no" / "out"):
        pass
    assert caught.value.filename == str(path)
