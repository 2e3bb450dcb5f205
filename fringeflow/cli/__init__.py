"""The command line. It handles arguments only, and imports the engine when a command needs it."""

import errno
import gc
import logging
import os
import re
import sys

from fringeflow.errors import WARNING, FringeflowError, InputError


def main() -> None:
    # Dask supplies the threads; a thread pool inside each of them only gets in the way.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a Windows code page cannot show every file name
            stream.reconfigure(errors="backslashreplace")
    status = invoke(sys.argv[1:])
    gc.freeze()  # or the interpreter spends a sixth of a short run collecting the libraries' objects as it ends
    sys.exit(status)


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        print(text if text.startswith(WARNING) else f"note: {text}", file=sys.stderr)


def _with_home(argument: str) -> str:
    """Windows leaves a ~ as it is, and other shells do after an equals sign."""
    if os.path.isdir("~"):
        return argument
    return re.sub(r"^~$|^([\w.-]+=){0,2}~(?=[/\\])", lambda found: found[0][:-1] + os.path.expanduser("~"), argument)


def invoke(arguments: list[str]) -> int:
    """Run one command and return its exit status."""
    from fringeflow.cli.app import app

    logger, notes = logging.getLogger("fringeflow"), _Notes()
    logger.addHandler(notes)
    logger.setLevel(logging.INFO)
    try:
        app([_with_home(each) for each in arguments], prog_name="fringeflow")
    except SystemExit as stop:
        return 1 if stop.code == 130 else int(stop.code or 0)
    except Exception as error:
        if os.environ.get("FRINGEFLOW_DEBUG"):
            raise
        print(_message(error), file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    finally:
        logger.removeHandler(notes)
    return 0


def _message(error: Exception) -> str:
    if isinstance(error, FringeflowError):
        return str(error)
    if isinstance(error, MemoryError):
        return "there is not enough memory. Use a smaller --tile or fewer --workers, then --resume."
    if isinstance(error, OSError) and error.strerror:
        advice = " Free some space, then use --resume." if error.errno == errno.ENOSPC else ""
        return f"{error.filename or 'cannot write the results'}: {error.strerror}.{advice}"
    return f"{type(error).__name__}: {error}\nSet FRINGEFLOW_DEBUG=1 to see the traceback."
