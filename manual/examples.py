"""A page's examples, run as a reader would type them. Blocks marked `text` or `no-run` are only shown."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

from fringeflow.cli import invoke

BLOCK = re.compile(r"^```(sh|python|yaml)(?: file=(\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)


def run_examples(page: Path) -> None:
    """In order, in the current folder."""
    for language, name, text in BLOCK.findall(page.read_text("utf-8")):
        if name:
            Path(name).write_text(text, "utf-8")
        elif language == "python":
            done = subprocess.run([sys.executable, "-c", text], capture_output=True, text=True)
            if done.returncode:
                raise RuntimeError(f"{page.name}: {done.stderr}")
        else:
            for line in text.splitlines():
                program, *arguments = shlex.split(line, comments=True)
                if program != "fringeflow" or invoke(arguments) != (2 if line.endswith("# fails") else 0):
                    raise RuntimeError(f"{page.name}: {line}")
