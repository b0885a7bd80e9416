"""`pyscaleboot from-r`: the process that the R package starts for each call.

Standard output has our version and then the progress, several times a second. R closes that pipe
when it is interrupted, and so ends this process.
"""

import _thread
import os
import shutil
import signal
import threading
import time
from pathlib import Path
from typing import NoReturn

import click

from pyscaleboot.core.version import __version__
from pyscaleboot.r.calls import Call

_SECONDS_BETWEEN_REPORTS = 0.1


@click.command(hidden=True)
@click.argument("folder", type=click.Path(file_okay=False, exists=True), envvar="PYSCALEBOOT_CALL")
def command(folder: str) -> None:
    """Answer the call that the R package has written into FOLDER."""
    # Ctrl-C reaches R as well, and a second interrupt could cut short the last checkpoint.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    os.write(1, f"version {__version__}\n".encode())
    call = Call(Path(folder))
    try:
        threading.Thread(target=_report_progress, args=[call], daemon=True).start()
        call.answer(report=_write_page)
    except KeyboardInterrupt:
        _abandon(call)
    os._exit(0)  # R is waiting, and an orderly exit takes a tenth of a second


def _write_page(call: Call) -> None:
    from pyscaleboot.r.files import read_r
    from pyscaleboot.reporting.page import report

    result = read_r(call.folder / "result.rds")
    report(result, call.folder / "page.html", title=call.scalar("title"))


def _report_progress(call: Call) -> None:
    """Until R stops listening, and then end the call."""
    try:
        while True:
            os.write(1, f"progress {call.percent}\n".encode())
            time.sleep(_SECONDS_BETWEEN_REPORTS)
    except OSError:
        if call.has_work_to_keep:  # the engine writes the checkpoint as it unwinds
            _thread.interrupt_main(signal.SIGTERM)
        else:
            _abandon(call)


def _abandon(call: Call) -> NoReturn:
    shutil.rmtree(call.folder, ignore_errors=True)  # in case R itself has gone
    os._exit(1)
