"""The order of files, from the numbers in their names.

One name cannot tell a decimal from a dotted counter, or a sign from a hyphen. So all are read together.
"""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import pairwise
from pathlib import Path

from fringeflow.errors import quoted

Key = list[str | Decimal]
_WHOLE = re.compile(r"([0-9]+)")
# A decimal has one mark, where a date or a version has more. `0p25` is how some programs keep dots out of names.
_REAL = re.compile(
    r"([-+\u2212]?(?:(?<![0-9][.,p])[0-9]++(?:[.,p][0-9]++(?![.,p][0-9]))?(?:e[-+][0-9]{1,3}(?![0-9]))?|[0-9]++))"
)
_DAY_FIRST = re.compile(r"(?<![0-9])[0-9]{1,2}([-._])[0-9]{1,2}\1(?:19|20)[0-9]{2}(?![0-9])")


def _stem(path: Path) -> str:
    """With its folders, and without a suffix, unless that is a number."""
    text = str(path).casefold()
    return text if path.suffix[1:].isdecimal() else text.removesuffix(path.suffix.casefold())


def _counter_key(stem: str) -> Key:
    return [Decimal(part) if at % 2 else part for at, part in enumerate(_WHOLE.split(stem))]


def _real_keys(stems: Sequence[str]) -> list[Key]:
    split = [_REAL.split(stem) for stem in stems]
    # After a letter, a hyphen is a sign only if some name has none there: T-5 beside T5, but not f-5 beside f-6.
    unsigned = {(at, p[at - 1]) for p in split for at in range(1, len(p), 2) if p[at][0] not in "-\u2212"}
    keys = []
    for parts in split:
        key: Key = list(parts)
        for at in range(1, len(parts), 2):
            before, text = parts[at - 1], re.sub("[,p]", ".", parts[at]).replace("\u2212", "-")
            follows_number = at > 1 and not before
            is_hyphen = text[0] == "-" and (follows_number or before[-1:].isalpha()) and (at, before) not in unsigned
            key[at - 1], key[at] = (before + "-", Decimal(text[1:])) if is_hyphen else (before, Decimal(text))
        keys.append(key)
    return keys


def _keys(paths: Sequence[Path]) -> list[Key]:
    stems = list(map(_stem, paths))
    real, counters = _real_keys(stems), list(map(_counter_key, stems))
    # 1.1 beside 1.10 is no pair of decimals.
    return real if len(set(map(tuple, real))) >= len(set(map(tuple, counters))) else counters


def _sorted_by(paths: Sequence[Path], keys: Sequence[Key]) -> list[Path]:
    return [paths[at] for at in sorted(range(len(paths)), key=lambda at: (keys[at], paths[at]))]


def in_order(files: Iterable[Path]) -> list[Path]:
    """frame2 before frame10, -5 before -1, 0.25 before 0.5, and a name with no number before those that add one."""
    paths = list(files)
    return _sorted_by(paths, _keys(paths))


def order_notes(paths: Sequence[Path]) -> list[str]:
    """For files whose order matters: which was taken where another is plausible, and any gap in their numbers."""
    if len(paths) < 2:
        return []
    keys, stems = _keys(paths), list(map(_stem, paths))
    shown = quoted((path.name for path in paths), 8)
    if list(paths) != _sorted_by(paths, keys):
        is_alphabetical = stems == sorted(stems) or list(paths) == sorted(paths)
        has_numbers = len({tuple(key[::2]) for key in keys}) < len(keys)
        return [f"the files are taken in the order given, not that of their numbers: {shown}."] * (
            is_alphabetical and has_numbers
        )
    rivals = (_sorted_by(paths, each) for each in (_real_keys(stems), list(map(_counter_key, stems))))
    dates = {found[0] for stem in stems if (found := _DAY_FIRST.search(stem))}
    if any(rival != list(paths) for rival in rivals) or len({tuple(key[::2]) for key in keys}) > 1 or len(dates) > 1:
        return [f"the names leave the files' order in doubt. It is taken as {shown}; for another, name each file."]
    varying = [numbers for numbers in zip(*(key[1::2] for key in keys), strict=True) if len(set(numbers)) > 1]
    steps = [Decimal(later) - Decimal(earlier) for earlier, later in pairwise(varying[0])] if len(varying) == 1 else []
    least = min(steps, default=0)
    odd = [at for at, step in enumerate(steps) if step != least]
    return [f"the files' numbers jump from {paths[at].name} to {paths[at + 1].name}." for at in odd[:1]]
