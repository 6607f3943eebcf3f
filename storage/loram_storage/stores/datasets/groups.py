"""Which datasets a run gives: one for each stack, and one for all its other graphs."""

import json
import re
from collections import Counter

from loram import __version__
from loram_storage.stores.datasets.layout import Layout
from loram_storage.stores.datasets.ragged import RaggedResults
from loram_storage.stores.datasets.stacked import StackResults
from loram_storage.stores.datasets.tables import RunTables
from loram_storage.stores.runs import Run
from loram_storage.stores.stacks import Stack, store_name

# The group of the graphs that are in no stack, in a run that has stacks too.
_OTHER_GRAPHS = "graphs"


def layouts_of(run: Run) -> dict[str, Layout]:
    """The datasets by the paths of their groups. If there is only one, its path is empty."""
    tables = RunTables(run)
    attributes = {"loram_run": run.id, "loram_version": __version__}
    stacks: list[Stack] = []
    stack_layouts: list[Layout] = []
    stacked_pieces: set[str] = set()
    stacked_graphs = 0
    for text in run.catalog.texts("stacks"):
        stored = json.loads(text)
        stack = Stack.from_json(stored["stack"])
        # A matrix by itself is no stack, unless it is all that the run has.
        if stack.count and (stack.graph_axes or run.graphs == 1):
            stacks.append(stack)
            stack_layouts.append(StackResults(tables, stack, stored["pieces"]).layout(attributes))
            stacked_pieces.update(stored["pieces"])
            stacked_graphs += stack.count
    named = list(zip(_group_names(stacks), stack_layouts, strict=True))
    if stacked_graphs < run.graphs or not named:
        named.append((_OTHER_GRAPHS, RaggedResults(tables, stacked_pieces).layout(attributes)))
    if len(named) == 1:
        return {"": named[0][1]}

    layouts: dict[str, Layout] = {}
    for name, layout in named:
        layouts[_free_path(name, layouts)] = layout
    return layouts


def _group_names(stacks: list[Stack]) -> list[str]:
    """A name that several stacks have gets its store's name before it, as their graphs' do."""
    count = Counter(stack.name for stack in stacks)
    names = []
    for stack in stacks:
        is_shared = count[stack.name] > 1
        names.append(f"{store_name(stack.root)}/{stack.name}" if is_shared else stack.name)
    return names


def _free_path(name: str, taken: dict[str, Layout]) -> str:
    """A path that zarr allows, and that is neither another dataset's, nor above or below one."""
    parts = [re.sub(r"^\.|^__|^zarr\.json$|^$|\\", "_", part) for part in name.split("/")]
    path = "/".join(parts)
    number = 1
    while any(_is_within(path, other) or _is_within(other, path) for other in taken):
        number += 1
        path = f"{'_'.join(parts)}_{number}"
    return path


def _is_within(path: str, group: str) -> bool:
    """Some file systems ignore the case of letters."""
    return f"{path}/".casefold().startswith(f"{group}/".casefold())
