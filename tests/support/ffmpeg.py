"""The system's FFmpeg, for files that PyAV cannot write."""

import shutil
import subprocess

import pytest


def ffmpeg(source, arguments, target):
    """Write `target`, and return it. Skips the test where there is no FFmpeg."""
    if not shutil.which("ffmpeg"):
        pytest.skip("ffmpeg is not installed")
    subprocess.run(["ffmpeg", "-nostdin", "-v", "error", "-i", source, "-an", *arguments.split(), target], check=True)
    return target
