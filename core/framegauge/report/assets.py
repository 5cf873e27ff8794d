"""The browser code that the dashboard and the report share."""

import base64
import re
from pathlib import Path

WEB = Path(__file__).parent / "web"
BASE_POLICY = "default-src 'none'; img-src blob: data:; base-uri 'none'; form-action 'none'"

_IMPORT = re.compile(r'^import (\{[\w\s,]+\}) from "([\w./-]+)";$', re.MULTILINE)
_EXPORT = re.compile(r"^export (?=(?:async function|function|const|class) (\w+))", re.MULTILINE)


def plotly_script() -> str:
    from plotly.offline import get_plotlyjs

    return str(get_plotlyjs())


def bundle(entry: Path) -> str:
    """A module and all that it imports, as one script. Only named imports and exported declarations may be used."""
    names: dict[Path, str] = {}
    parts = []

    def include(path: Path) -> str:
        if path not in names:
            names[path] = f"module{len(names)}"
            text = path.read_text(encoding="utf-8")
            text = _IMPORT.sub(lambda m: f"const {m[1]} = {include((path.parent / m[2]).resolve())};", text)
            exports = ", ".join(_EXPORT.findall(text))
            parts.append(f"const {names[path]} = (() => {{\n{_EXPORT.sub('', text)}return {{ {exports} }};\n}})();")
        return names[path]

    include(entry.resolve())
    return "\n".join(parts)


def data_url(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"
