"""The example plug-in of docs/plugins.md."""

import re
import subprocess
import sys
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs" / "plugins.md"


def install_example(tmp_path_factory):
    """Installs it by pip, and gives the variables under which Python finds it."""
    package, site = tmp_path_factory.mktemp("package"), tmp_path_factory.mktemp("site")
    for name, text in re.findall(r"`([\w.]+)`:\n\n```\w+\n(.*?)```", PAGE.read_text(), re.DOTALL):
        (package / name).write_text(text)
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-build-isolation", "--no-index", "--target", site]
    subprocess.run([*pip, package], check=True)
    return {"PYTHONPATH": str(site)}
