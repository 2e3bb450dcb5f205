"""Fuzzes the parsers that we wrote, outside CI: pip install atheris; python -m tests.fuzz TARGET -max_total_time=180

Any input must give a result or an InputError. Add what breaks that to CORPUS, which the tests run.
"""

import logging
import sys
import tempfile
import warnings
from contextlib import nullcontext
from pathlib import Path

if __name__ == "__main__":
    import atheris
    import numpy  # noqa: F401 (loaded first, so that it is not instrumented)

with atheris.instrument_imports(include=["fringeflow", "yaml"]) if __name__ == "__main__" else nullcontext():
    from fringeflow import InputError
    from fringeflow.graph.outline import Outline
    from fringeflow.graph.yaml_io import parse_value, read_document
    from fringeflow.io.formats import pgm, text_matrix
    from fringeflow.io.options import ReadOptions


def whole(reader):
    def read(path):
        stored = reader.read(path, ReadOptions())
        stored.read((slice(None),) * len(stored.shape))

    return read


def strings(path):
    kind, text = path.read_bytes()[:1], path.read_bytes()[1:].decode(errors="ignore")
    if kind == b"v":
        parse_value(text, "--set")
    else:
        ReadOptions(**{{b"c": "crop", b"s": "pixel_size"}.get(kind, "channel"): text})


TARGETS = {
    "text": whole(text_matrix),
    "pgm": whole(pgm),
    "yaml": lambda path: Outline(read_document(path, "p.yaml"), []),
    "strings": strings,
}
CORPUS = {
    "text": [
        b"\xff\xfe1\0,",
        b'title\nnodata -9\n2 3\n1,5;2;"3"\n;;\n4;5e1;1.000,5\r\n',
        b"\xff\xfe1\0,\0002\0\n\0003\0,\0004\0",
    ],
    "pgm": [b"P2 # c\n2 2 9\n1 2 3 4", b"P5 2 2 300\n12345678", b"P2 2 2 9\n1 2 3 \xe4"],
    "yaml": [
        b"inputs: [a]\nparams: {p: &x 1e-3}\n"
        b"nodes:\n  n: {use: u, in: {q: a}, with: {r: *x, <<: {s: !!int 0x1}}}\noutputs: {o: n}"
    ],
    "strings": [b"c1:-2,:9", b"s0.5e-2mm", b"hgreen", b"v[1, 2.5e3, null]"],
}


def outcome(target, data):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="error"):
        (path := Path(folder, "f")).write_bytes(data)
        try:
            TARGETS[target](path)
        except InputError:
            return "refused"
    return "read"


if __name__ == "__main__":
    logging.disable()
    with tempfile.TemporaryDirectory() as seeds:
        for number, example in enumerate(CORPUS[sys.argv[1]]):
            Path(seeds, str(number)).write_bytes(example)
        atheris.Setup([sys.argv[0], seeds, *sys.argv[2:]], lambda data: outcome(sys.argv[1], data))
        atheris.Fuzz()
