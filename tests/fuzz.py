"""Fuzzes the parsers that we wrote, outside CI: pip install atheris; python -m tests.fuzz TARGET -max_total_time=180

Any input must give a result or an InputError. Add what breaks that to CORPUS, which the tests run.
"""

import logging
import struct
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
    from fringeflow.io.image_file import ImageFile
    from fringeflow.io.labels import Labels
    from fringeflow.io.options import ReadOptions
    from fringeflow.io.ordering import in_order, order_notes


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


def names(path):
    paths = [Path(name) for name in path.read_bytes().decode(errors="ignore").split("|")]
    order_notes(paths)
    order_notes(in_order(paths))
    Labels.from_metadata(path.read_bytes())


def film(path):
    image = ImageFile(path, ReadOptions())
    image[(0,) * (image.ndim - 2) + (slice(0, 9), slice(0, 9))]


def y16_film():
    def chunk(name, content):
        return name + struct.pack("<I", len(content)) + content

    stream = chunk(b"strh", b"vidsY16 " + struct.pack("<10I4h", 0, 0, 0, 1, 25, 0, 2, 24, 0, 0, 0, 0, 4, 3))
    stream += chunk(b"strf", struct.pack("<3I2H4s5I", 40, 4, 3, 1, 16, b"Y16 ", 24, 0, 0, 0, 0))
    head = chunk(b"avih", struct.pack("<14I", 40000, 0, 0, 0, 2, 0, 1, 24, 4, 3, 0, 0, 0, 0))
    lists = (b"hdrl" + head + chunk(b"LIST", b"strl" + stream), b"movi" + 2 * chunk(b"00db", bytes(range(24))))
    return chunk(b"RIFF", b"AVI " + b"".join(chunk(b"LIST", each) for each in lists))


TARGETS = {
    "names": names,
    "film": film,
    "text": whole(text_matrix),
    "pgm": whole(pgm),
    "yaml": lambda path: Outline(read_document(path, "p.yaml"), []),
    "strings": strings,
}
CORPUS = {
    "names": [b"a_-1.5e-3.tif|a_0,25.tif|a.tif|01.12.2024", b'{"quantity": "phase", "pixel_size": 1, "units": "um"}'],
    "film": [y16_film()],
    "text": [
        b"Zygo XYZ\n1 2\n#\n0 0 1\n1 0 No Data\n0 1 Bad\n1 1 4\n#",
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
