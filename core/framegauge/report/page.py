"""The report: one HTML page that holds its code, its data and its pictures, and can load nothing else."""

import base64
import gzip
import hashlib
import html
import json

from framegauge.registry import all_metrics
from framegauge.report.assets import BASE_POLICY, WEB, bundle, plotly_script
from framegauge.report.contents import Contents
from framegauge.report.pictures import heat_legend
from framegauge.text import printable

PAGE = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<link rel="icon" href="data:,">
<style>{styles}</style>
</head>
<body>
<header class="masthead"><a class="brand" href="#/">framegauge</a><span class="muted">Report</span></header>
<main tabindex="-1"><noscript>This report needs JavaScript to draw itself.</noscript></main>
<script type="application/json" id="report">{data}</script>
<script type="application/gzip" id="plotly">{plotly}</script>
<script type="module">{code}</script>
</body>
</html>
"""


def report_page(
    title: str,
    *,
    results: Contents | None = None,
    summary: object = None,
    validation: object = None,
    changes: object = None,
) -> str:
    """`results` are from `report_contents`. The others are documents of those names."""
    data = {
        "title": title,
        "metrics": [metric.describe() for metric in all_metrics()],
        "heat_scale": heat_legend(),
        **vars(results or Contents()),
        "summary": summary,
        "validation": validation,
        "changes": changes,
    }
    plotly, code = plotly_script(), bundle(WEB / "report.js")
    return PAGE.format(
        # plotly.js needs inline styles.
        policy=f"{BASE_POLICY}; script-src {_hash(plotly)} {_hash(code)}; style-src 'unsafe-inline'",
        title=html.escape(printable(title)),
        styles="".join(path.read_text(encoding="utf-8") for path in sorted((WEB / "styles").glob("*.css"))),
        data=json.dumps(data, default=vars, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c"),
        plotly=base64.b64encode(gzip.compress(plotly.encode(), 6, mtime=0)).decode(),
        code=code,
    )


def _hash(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
