"""Choose the rpy2 of the extra `r` for the R of this machine, which pip cannot see.

Current rpy2 needs R 4.5: on an older R it installs and then fails to import.
"""

import re
import subprocess

from hatchling.metadata.plugin.interface import MetadataHookInterface


def r_is_older_than_4_5():
    try:
        done = subprocess.run(["Rscript", "--version"], capture_output=True, text=True)
    except OSError:
        return False
    found = re.search(r"(\d+)\.(\d+)\.\d+", done.stdout + done.stderr)
    return bool(found) and (int(found[1]), int(found[2])) < (4, 5)


class Rpy2ForThisR(MetadataHookInterface):
    def update(self, metadata):
        if r_is_older_than_4_5():
            metadata["optional-dependencies"]["r"].append("rpy2<3.6")
