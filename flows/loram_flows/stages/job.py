"""What a run is asked to do, in the form that travels to the workers."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from loram import Options
from loram_storage import ReadOptions
from loram_storage.commands import Url
from loram_storage.pipeline import Output, Sources

# Told the stage, the graphs done and their total.
Progress = Callable[[str, int, int], None]


@dataclass(frozen=True)
class Job:
    sources: Sources
    output: Output
    force: bool

    @property
    def options(self) -> Options:
        return self.output.options


def job(
    sources: Url | Iterable[Url], out: Url, options: Options, reading: ReadOptions, force: bool
) -> Job:
    return Job(Sources.of(sources, reading), Output.of(out, options), force)
