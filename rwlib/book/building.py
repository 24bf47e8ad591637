"""Build the website from clean, with every warning an error."""

import shutil
import subprocess
import sys
from pathlib import Path

import click

from rwlib.book.notebooks import own_kernel
from rwlib.book.publish import publish, staging_for
from rwlib.book.source import ROOT
from rwlib.errors import BuildError


def build_book(out: Path, source: Path = ROOT) -> None:
    """Write the site into `out`. Progress and the cause of any failure go to standard error."""
    with staging_for(out) as scratch, own_kernel():
        # A copy, because an installed package may be read-only.
        book = scratch / "book"
        shutil.copytree(source / "chapters", book / "chapters")
        for name in ("_config.yml", "_toc.yml"):
            shutil.copy(source / name, book)
        command = [
            sys.executable,
            "-X",
            "utf8",
            "-c",
            "from jupyter_book.cli.main import main; main()",
        ]
        command += ["build", "--warningiserror", "--nitpick", "--keep-going", str(book)]
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8"
        ) as process:
            finished = False
            for line in process.stdout or ():
                # Its closing message points into the scratch folder.
                if not finished:
                    click.echo(line, nl=False, err=True)
                finished = finished or "build succeeded" in line
        if process.returncode:
            raise BuildError("The book did not build. The messages above say why.")
        publish(book / "_build" / "html", out, {})
