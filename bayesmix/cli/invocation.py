"""The command being run, written so that pasting it into a shell runs it again."""

import os
import shlex
import subprocess

import click

ARGUMENTS = "bayesmix.arguments"  # where the group leaves them in the context's `meta`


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
