"""Runs the command line as a user would."""

import subprocess
import sys

COMMAND = [sys.executable, "-m", "framegauge_cli"]


def framegauge(*arguments, **kwargs):
    kwargs.setdefault("timeout", 300)
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, check=False, **kwargs)
