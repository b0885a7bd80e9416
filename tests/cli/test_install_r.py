"""tests/r/package has the tests that need R."""

from click.testing import CliRunner

from pyscaleboot.cli import main


def test_without_r_the_error_says_how_to_get_it(tmp_path):
    done = CliRunner().invoke(main, ["install-r", "--library", str(tmp_path / "library")])
    assert done.exit_code == 2
    assert "R was not found" in done.stderr
    assert not list(tmp_path.iterdir())
