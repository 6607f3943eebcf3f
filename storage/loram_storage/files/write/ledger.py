"""The record of what an export wrote to a folder, so that a later one touches nothing else."""

import json
from collections.abc import Collection, Mapping
from typing import NamedTuple

from loram import InputError
from loram_storage.io.guard import Guard
from loram_storage.io.location import Location
from loram_storage.io.markers import LEDGER
from loram_storage.io.parallel import REQUESTS, thread_map
from loram_storage.io.stamps import digest

INDEX = "index.csv"


class _Entry(NamedTuple):
    graph: str  # empty for the index
    part: str
    origin: str  # the results that it was exported from
    digest: str | None  # None while it is being written


class Ledger:
    """The exported files of one folder, by name."""

    def __init__(self, folder: Location, guard: Guard, origin: str) -> None:
        self._folder = folder
        self._guard = guard
        self._origin = origin
        self._present = set(folder.children())
        self._entries = _read_entries(folder, self._present)
        self._width = 1 if folder.is_local else REQUESTS

    def claim(self, contents: Mapping[str, tuple[str, str]]) -> None:
        """Note each coming file's graph and part, unless it would replace what was not exported."""
        for name in contents:
            self._guard.file((self._folder / name).url, is_recognised=True)
        there = sorted(self._present & contents.keys())
        for name, is_ours in zip(there, thread_map(self._is_ours, there, self._width), strict=True):
            if not is_ours:
                raise InputError(
                    f"{self._folder / name} was not exported by loram, or has been edited; move "
                    "it away, or export to another folder"
                )
        for name, (graph, part) in contents.items():
            self._entries[name] = _Entry(graph, part, self._origin, digest=None)
        self.save()

    def write(self, files: Mapping[str, bytes]) -> None:
        self._folder.write_all(files)
        for name, content in files.items():
            self._entries[name] = self._entries[name]._replace(digest=digest(content))

    def remove_all_but(self, graphs: Collection[str]) -> None:
        """Remove what was exported from the same results for any other graph, unless edited."""
        stale = [
            name
            for name, entry in self._entries.items()
            if entry.origin == self._origin and entry.graph not in graphs
        ]
        for name in stale:
            if self._is_ours(name):
                (self._folder / name).delete()
            del self._entries[name]

    def save(self) -> None:
        (self._folder / LEDGER).write(json.dumps(self._entries).encode())

    def _is_ours(self, name: str) -> bool:
        entry = self._entries.get(name)
        if entry is None:
            return False
        return entry.digest in (None, digest((self._folder / name).read() or b""))


def exported_parts(folder: Location, children: Collection[str]) -> dict[str, str]:
    """For those of a folder's children that an export wrote, the part of a result in each."""
    if LEDGER not in children:
        return {}
    return {name: entry.part for name, entry in _read_entries(folder, set(children)).items()}


def _read_entries(folder: Location, present: set[str]) -> dict[str, _Entry]:
    """The entries of the files that are still there."""
    try:
        stored = json.loads((folder / LEDGER).read() or b"{}")
        return {name: _Entry(*stored[name]) for name in present & stored.keys()}
    except (ValueError, TypeError, AttributeError):
        raise InputError(
            f"{folder / LEDGER} is damaged, so loram cannot tell what it exported there; delete "
            "the exported files and that one"
        ) from None
