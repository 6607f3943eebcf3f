"""What a run is asked to do, in the form that travels to the workers."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from loram import Options
from loram.internal import require_steady_method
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
    sources: Url | Iterable[Url],
    out: Url,
    options: Options,
    reading: ReadOptions,
    force: bool,
    steady: bool = False,
) -> Job:
    if steady:
        require_steady_method(options, "steady")
    return Job(Sources.of(sources, reading), Output.of(out, options, steady), force)
