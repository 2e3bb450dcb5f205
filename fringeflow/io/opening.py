"""Opening one file of any format."""

import errno
import math
import operator
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from fringeflow.errors import InputError
from fringeflow.io.formats import reader_for
from fringeflow.io.options import ReadOptions
from fringeflow.io.stored import Stored

_HUGE_PIECE = 2**25


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Whatever a decoder raises becomes one message that names the file."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except FileNotFoundError:
        raise InputError(f"{path}: no such file.") from None
    except PermissionError:
        raise InputError(f"{path}: permission denied. Is it open in another program?") from None
    except Exception as error:  # decoders raise every kind of exception on damaged data
        if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
            raise InputError(
                f"{path}: there is not enough memory or address space to read it. Raise the limit (ulimit -v), use "
                "fewer --workers, or save it as tiled TIFF, which is read by window."
            ) from None
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"{path}: the file is damaged or truncated ({cause}).") from error


def open_stored(path: Path, options: ReadOptions) -> Stored:
    stored = reader_for(path).read(path, options)
    if stored.piece and math.prod(stored.shape) > _HUGE_PIECE and all(map(operator.ge, stored.piece, stored.shape)):
        # Held as it is stored, it takes far less room than as one task's floats.
        return replace(
            stored, read=stored.read((slice(None),) * len(stored.shape)).__getitem__, piece=None, is_in_memory=True
        )
    return stored
