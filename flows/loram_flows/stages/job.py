"""What a run is asked to do, in the form that travels to the workers."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from os import PathLike

from loram import InputError, Options
from loram_storage import ReadOptions
from loram_storage._location import Location, Url

# Told the stage, the graphs done and their total.
Progress = Callable[[str, int, int], None]


@dataclass(frozen=True)
class Job:
    sources: tuple[Location, ...]
    out: Location
    options: Options
    reading: ReadOptions
    force: bool


def job(
    sources: Url | Iterable[Url], out: Url, options: Options, reading: ReadOptions, force: bool
) -> Job:
    places = tuple(map(Location.of, [sources] if isinstance(sources, str | PathLike) else sources))
    if not places:
        raise InputError("sources is empty; give at least one corpus, store, folder or file")
    return Job(places, Location.of(out), options, reading, force)
