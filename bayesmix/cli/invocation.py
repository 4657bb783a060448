"""The words of the command being run: as click can parse them, and as they were typed."""

import os
import shlex
import subprocess
from collections.abc import Iterator, Sequence

import click

ARGUMENTS = "bayesmix.arguments"  # where the group leaves them in the context's `meta`
_TAKE_SEVERAL = ("--count-columns",)


def with_flags_repeated(words: Sequence[str]) -> Iterator[str]:
    """``--count-columns a b`` with the flag before each name, up to another flag or a file."""
    flag, needs_value = None, False
    for word in words:
        if needs_value:
            needs_value = False
        elif flag and not word.startswith("-") and not _is_table(word):
            yield flag
        else:
            name = word.partition("=")[0]
            flag = name if name in _TAKE_SEVERAL else None
            needs_value = word == flag
        yield word


def _is_table(word: str) -> bool:
    return os.path.exists(word) and not os.path.isdir(word)  # noqa: PTH110, PTH112 (never raise)


def typed_command() -> str:
    context = click.get_current_context()
    words = ["bayesmix", *context.meta[ARGUMENTS]]
    line = subprocess.list2cmdline(words) if os.name == "nt" else " ".join(map(_quoted, words))
    reads_input = context.params.get("file") == "-"
    return f"{line} < TABLE" if reads_input else line


def _quoted(word: str) -> str:
    if word.isprintable():
        return shlex.quote(word)
    # Line breaks, and bytes that are not text, would not survive being copied from a page.
    plain = set(range(32, 127)) - set(b"\\'!")
    return "$'{}'".format(
        "".join(chr(b) if b in plain else f"\\{b:03o}" for b in os.fsencode(word))
    )
