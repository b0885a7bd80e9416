"""Record R's reference answers again: `python -m r_compat.record [TOPIC]...`."""

import os
import subprocess
import tempfile
import time
from pathlib import Path

import click

from pyscaleboot.core.files import atomic_write
from pyscaleboot.r.rscript import find_rscript, missing_package, missing_r

HERE = Path(__file__).resolve().parent
GENERATORS = {path.stem: path for path in sorted((HERE / "generators").glob("*.R"))}
PACKAGES = ("edgeR", "jsonlite", "MASS", "pvclust", "scaleboot", "vegan")
OLD_LIBRARY = "SCALEBOOT_034_LIB"


def what_is_missing(generator: Path) -> str | None:
    """The reason why a generator cannot run here, with the command that mends it."""
    if (rscript := find_rscript()) is None:
        return str(missing_r())
    code = generator.read_text(encoding="utf-8")
    if OLD_LIBRARY in code and not Path(os.environ.get(OLD_LIBRARY, ""), "scaleboot").is_dir():
        return (
            f"it needs scaleboot 0.3-4 in a library named by ${OLD_LIBRARY}. "
            "r_compat/README.md has the commands"
        )
    for package in PACKAGES:
        if f"library({package})" in code or f"{package}::" in code:
            probe = subprocess.run([rscript, "-e", f"library({package})"], capture_output=True)
            if probe.returncode:
                return str(missing_package(package))
    return None


def record(generator: Path, answers: Path) -> str | None:
    """Run one generator. Its old answers stay unless it succeeds. Returns what went wrong."""
    if missing := what_is_missing(generator):
        return missing
    with tempfile.TemporaryDirectory() as scratch:
        command = [str(find_rscript()), str(generator), scratch]
        done = subprocess.run(command, cwd=HERE.parent, capture_output=True, text=True)
        if done.returncode:
            return f"R stopped: {done.stderr.strip()[-1000:]}"
        if not any(Path(scratch).iterdir()):
            return "it wrote nothing"
        for path in Path(scratch).rglob("*"):
            if path.is_file():
                target = answers / path.relative_to(scratch)
                target.parent.mkdir(parents=True, exist_ok=True)
                with atomic_write(target) as file:
                    file.write(path.read_bytes())
    return None


@click.command()
@click.argument("topics", nargs=-1, type=click.Choice(list(GENERATORS)))
@click.option(
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    default=HERE / "answers",
    help="Where to write.  [default: r_compat/answers]",
)
def main(topics: tuple[str, ...], output: Path) -> None:
    """Run every generator in r_compat/generators, or those named."""
    failed = False
    for topic in topics or GENERATORS:
        click.echo(f"{topic}: ", nl=False)
        start = time.perf_counter()
        problem = record(GENERATORS[topic], output)
        click.echo(problem or f"recorded in {time.perf_counter() - start:.0f} s")
        failed |= problem is not None
    raise SystemExit(int(failed))


if __name__ == "__main__":
    main()
