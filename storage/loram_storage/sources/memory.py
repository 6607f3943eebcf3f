"""What each file or foreign store held at the last run, so that an unchanged one is not read."""

import functools
import json
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import NamedTuple

from loram import __version__
from loram_storage.files.read.detect import READER_REVISION
from loram_storage.files.read_options import ReadOptions
from loram_storage.io import stamps
from loram_storage.io.location import Details, Location
from loram_storage.io.stamps import digest
from loram_storage.sources.found import Found, Ref

Skipped = list[tuple[str, str]]  # (what, why)


class Held(NamedTuple):
    found: list[Found]
    skipped: Skipped


class Memory:
    """``recalled`` gives the texts that ``texts`` made at the last run. It is called on demand."""

    def __init__(self, reading: ReadOptions, recalled: Callable[[], list[str]]) -> None:
        self.tick = 0.0  # no file may be read sooner after the listing; see ``stamps.tick``
        self._reader, self._recalled = f"{__version__} {READER_REVISION} {reading}", recalled
        self._skipped: dict[str, Skipped] = {}

    def held(
        self, where: Location, prefix: str, files: Mapping[str, Details], look: Callable[[], Held]
    ) -> Held:
        """What was read from these files if they are as they were, or else what ``look`` lists."""
        stamp = stamps.stamp(files)
        if stamp is None:
            return look()
        origin = digest(ascii([self._reader, where.url, prefix, stamp]).encode())
        if origin in self._known:
            rows, skipped = json.loads(self._known[origin])
            found = [Found(name, Ref(*ref), *rest) for name, ref, *rest in rows]
            held = Held(found, [(what, why) for what, why in skipped])
        else:
            self.tick = max([self.tick, *map(stamps.tick, files.values())])
            held = look()
        self._skipped[origin] = held.skipped
        return Held([found._replace(origin=origin) for found in held.found], held.skipped)

    def texts(self, read: Iterable[Found], doubted: Collection[str]) -> list[str]:
        """One for each origin. A graph without one, or with a doubted digest, voids its source."""
        rows: dict[str, list[Found]] = {}
        void = set()
        for found in read:
            rows.setdefault(found.origin, []).append(found)
            if not found.origin or found.digest in doubted:
                void.add(found.ref.url)
        return [
            f"{origin} {json.dumps([[found[:-1] for found in held], self._skipped[origin]])}"
            for origin, held in rows.items()
            if held[0].ref.url not in void
        ]

    @functools.cached_property
    def _known(self) -> dict[str, str]:
        return {text[:32]: text[33:] for text in self._recalled()}
