"""Chapters as notebooks: which cells to keep, how to run them, and what they found."""

import json
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

# JupyterLab draws this type itself, with no network.
CHART_MIME = "application/vnd.vegalite.v5+json"


def attached(kind: str, frame: pd.DataFrame) -> dict[str, Any]:
    """Output metadata that carries a table, unrounded, inside the executed notebook."""
    rows = frame.astype(object).where(frame.notna(), None).to_dict("records")
    # As text, because a notebook's JSON has no infinity.
    return {"rwlib": {kind: json.dumps(rows)}}


def attachments(notebook: Any, kind: str) -> pd.DataFrame:
    """All the tables of one kind that an executed notebook carries, end to end."""
    outputs = [output for cell in notebook["cells"] for output in cell.get("outputs", [])]
    texts = [output.get("metadata", {}).get("rwlib", {}).get(kind, "[]") for output in outputs]
    return pd.DataFrame([row for text in texts for row in json.loads(text)])


def has_tag(cell: Any, tag: str) -> bool:
    return tag in cell["metadata"].get("tags", [])


def drop_tagged(notebook: Any, tag: str) -> None:
    """Remove the cells with a tag. One that starts with a heading takes its section with it."""
    kept, dropping = [], 0
    for cell in notebook.cells:
        heading = re.match(r"\s*(#+) ", cell.source) if cell.cell_type == "markdown" else None
        level = len(heading[1]) if heading else 0
        if level and level <= dropping:
            dropping = 0
        if has_tag(cell, tag):
            dropping = dropping or level
        elif not dropping:
            kept.append(cell)
    notebook.cells = kept


def load_chapter(path: Path) -> Any:
    """A chapter as a notebook, in which each section starts a cell."""
    import jupytext
    from nbformat.v4 import new_markdown_cell

    notebook = jupytext.read(path)
    notebook.metadata.pop("jupytext", None)
    cells = []
    for cell in notebook.cells:
        if cell.cell_type != "markdown":
            cells.append(cell)
            continue
        first, *sections = re.split(r"\n+(?=#{2,} )", cell.source)
        cell.source = first
        cells += [cell, *map(new_markdown_cell, sections)]
    notebook.cells = cells
    return notebook


@contextmanager
def own_kernel() -> Iterator[None]:
    """Make the kernel ``python3`` mean this interpreter, whatever else Jupyter has installed."""
    argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    argv.append("--log-level=ERROR")
    quiet = {"TQDM_DISABLE": "1", "PYDEVD_DISABLE_FILE_VALIDATION": "1"}
    spec = {"argv": argv, "display_name": "Python 3", "language": "python", "env": quiet}
    before = os.environ.get("JUPYTER_PATH")
    with tempfile.TemporaryDirectory() as folder:
        kernel = Path(folder, "kernels", "python3")
        kernel.mkdir(parents=True)
        (kernel / "kernel.json").write_text(json.dumps(spec), "utf-8")
        os.environ["JUPYTER_PATH"] = os.pathsep.join(filter(None, [folder, before]))
        try:
            yield
        finally:
            del os.environ["JUPYTER_PATH"]
            os.environ.update({} if before is None else {"JUPYTER_PATH": before})
