"""An executed notebook as one HTML file that needs nothing else."""

import re
from html import escape
from typing import Any

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from rwlib.book.assets import STATIC, chart_html, chart_script, mathjax_script
from rwlib.book.notebooks import CHART_MIME, has_tag

# MathJax reads only what Markdown marked as maths, so a user's dollar or backslash stays text.
_MATHJAX_SETTINGS = "MathJax = {options: {ignoreHtmlClass: 'rw-page', processHtmlClass: 'math'}};"


def _maths(source: str, settings: dict[str, Any]) -> str:
    return escape(f"\\[{source}\\]" if settings["display_mode"] else f"\\({source}\\)")


_MARKDOWN = MarkdownIt("commonmark").enable("table").use(dollarmath_plugin, renderer=_maths)


def _output_html(output: Any) -> str:
    data = output.get("data", {})
    if CHART_MIME in data:
        return chart_html(data[CHART_MIME])
    if "text/markdown" in data:
        return _MARKDOWN.render(data["text/markdown"])
    if "text/html" in data:
        return data["text/html"]
    return f"<pre>{escape(output.get('text') or data.get('text/plain', ''))}</pre>"


def _cell_html(cell: Any) -> str:
    if cell.cell_type == "markdown":
        return _MARKDOWN.render(cell.source)
    outputs = "".join(map(_output_html, cell.outputs))
    code = f"<pre><code>{escape(cell.source)}</code></pre>"
    if has_tag(cell, "solution"):
        return f"<details><summary>Show the solution</summary>{code}{outputs}</details>"
    if has_tag(cell, "injected-parameters"):
        return f"<p>This run changed these parameters:</p>{code}"
    if has_tag(cell, "hide-input"):
        return outputs
    return f"<details><summary>Show the code</summary>{code}</details>{outputs}"


def _script(source: str) -> str:
    return "<script>" + re.sub(r"<(/script|!--)", r"\\x3c\1", source) + "</script>"


def report_html(notebook: Any) -> str:
    """The page for a notebook whose Markdown is plain."""
    title = notebook.cells[0].source.splitlines()[0].lstrip("# ")
    styles = "".join((STATIC / name).read_text("utf-8") for name in ("report.css", "book.css"))
    body = "\n".join(map(_cell_html, notebook.cells))
    scripts = "".join(map(_script, [_MATHJAX_SETTINGS, mathjax_script(), chart_script()]))
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<link rel="icon" href="data:,"><title>{escape(title)}</title>'
        f"<style>{styles}</style></head>"
        f'<body class="rw-page"><main>{body}</main>{scripts}</body></html>\n'
    )
