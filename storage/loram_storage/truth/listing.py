"""What the driver knows of the truth: where it lies, and which pieces a change in it concerns."""

import itertools
import uuid
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from loram import InputError
from loram.internal import ReadOptions
from loram_storage.files.read.stacks.tree import joint_stamp
from loram_storage.io.location import Location
from loram_storage.io.markers import CORPUS
from loram_storage.sources.listing import Listing, list_sources, require_utf8
from loram_storage.stores.stacks import Block, Stack
from loram_storage.stores.store import Store
from loram_storage.truth.stacked import links_between


@dataclass(frozen=True)
class Truth:
    """All that a worker needs to find the true graphs."""

    url: str
    reading: ReadOptions
    state: str  # differs whenever the truth may
    run: str = ""  # A worker lists the truth again for each run.
    is_needed: bool = False  # whether a truth that cannot be read, or does not fit, is an error


def truth_options(reading: ReadOptions) -> ReadOptions:
    """A run's options without those that concern only its own graphs."""
    return replace(reading, transpose=False, strict=False, name_by="position", select=())


def with_truth_stamps(
    sources: Listing, url: str, reading: ReadOptions, remembered: Mapping[str, str]
) -> Listing:
    """A listing without the true graphs that lie in it, and whose stamps cover the truth too."""
    try:
        truth = list_sources([url], truth_options(reading), None, remembered)
        require_utf8(truth.places)
    except InputError as error:
        raise InputError(f"the truth: {error}") from None
    stamps = TruthStamps(url, truth)

    def is_outside(place: str) -> bool:
        return not f"{place}/".startswith(f"{url}/")

    listing = replace(
        sources,
        files=[],
        blocks=[],
        corpora=[corpus for corpus in sources.corpora if is_outside(corpus)],
        stacks=[stack for stack in sources.stacks if is_outside(stack.place)],
        skipped=[(what, why) for what, why in sources.skipped if is_outside(what)],
        remembered=sources.remembered | truth.remembered,
        stamps_hold_from=max(sources.stamps_hold_from, truth.stamps_hold_from),
        truth_state=stamps.whole or uuid.uuid4().hex,
    )
    for file in sources.files:
        if is_outside(file.url):
            listing.files.append(replace(file, stamp=joint_stamp([file.stamp, stamps.whole])))
    for block in sources.blocks:
        if is_outside(block.stack.place):
            stamp = joint_stamp([block.stamp, stamps.for_block(block)])
            listing.blocks.append(replace(block, stamp=stamp))
    if not (listing.corpora or listing.files or listing.blocks):
        raise InputError(
            f"every graph of the sources lies in the truth, {url}; name the array or the folder "
            f"of the true graphs alone, as in {url}/truth"
        )
    return listing


class TruthStamps:
    """Each is None where the truth's store cannot tell whether it changed."""

    def __init__(self, url: str, truth: Listing) -> None:
        self._url = url
        self._stacks = [stack for stack in truth.stacks if stack.graph_axes]
        self._blocks = {(block.stack, block.start): block for block in truth.blocks}
        parts = [url, *(piece.stamp for piece in truth.pieces)]
        for corpus in truth.corpora:
            parts += Store.open(Location(corpus), CORPUS).catalog_ids()
        self.whole = joint_stamp(parts)
        # What a stack of truths lacks is looked for by name among the truth's other graphs.
        self._has_only_stacks = truth.stacks == self._stacks and not (truth.files or truth.corpora)

    def for_block(self, block: Block) -> str | None:
        """Changes whenever the truths of a block's graphs may."""
        stack = stack_for(block.stack, self._stacks, self._url)
        links = None if stack is None else links_between(block.stack, stack)
        if stack is None or links is None or not self._has_only_stacks:
            return self.whole
        # Where the positions are the same, only the blocks at those positions matter.
        starts_along_axes = []
        for link, span in zip(links, stack.block_shape, strict=True):
            if isinstance(link, str):
                return self.whole
            part = block.region[link]
            starts_along_axes.append(range(part.start - part.start % span, part.stop, span))
        blocks = (self._blocks.get((stack, at)) for at in itertools.product(*starts_along_axes))
        return joint_stamp([repr(links), *(theirs.stamp for theirs in blocks if theirs)])


def stack_for(source: Stack, stacks: Collection[Stack], url: str) -> Stack | None:
    """The stack of truths for a stack of the source: its namesake, or else the only one."""
    namesakes = [stack for stack in stacks if stack.name == source.name]
    if len(namesakes) != 1:  # A folder goes by names, but a store of one stack serves all.
        namesakes = [stack for stack in stacks if stack.url == url]
    return namesakes[0] if len(namesakes) == 1 and source.graph_axes else None
