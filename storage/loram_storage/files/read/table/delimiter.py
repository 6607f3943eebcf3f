"""Which character separates the cells of delimited text.

Each candidate splits a sample of the lines, and the one that gives the most table-like result
wins. Tabs need two more rules, since names may hold any other candidate but hardly ever a tab.
"""

import re
from typing import NamedTuple

from loram.graph import is_known_header, is_number
from loram.internal import ReadOptions, Unclear
from loram_storage.files.read.table.cells import filled_width
from loram_storage.files.read.table.quoting import split_rows
from loram_storage.files.read.table.titles import find_header, nodes_in, usual_width

TAB = "\t"
SPACE = " "  # stands for any run of white space
# The candidates, in order of preference.
DELIMITER_NAMES = {TAB: "tab", ";": "semicolon", ",": "comma", "|": "bar", SPACE: "space"}
# How NetworkX's write_edgelist ends a line: {} or {'weight': 2.5}. The group is the weight.
NETWORKX_ATTRIBUTES = r" \{(?:'weight': (?:np\.\w+\()?([^,)}]*)\)?)?\}$"

# A quoted cell that holds a candidate, which says nothing of the delimiter.
_QUOTED_CELL = re.compile(r'(?<![^\s,;|])"[^",;|\t]*+[,;|\t][^"]*+"(?![^\s,;|])')

# A known header counts if more than this share of the rows agree in width. Titles make up the rest.
_MIN_SHARE_UNDER_HEADER = 0.3
# Splitting at spaces counts this much less if it leaves another candidate within the cells.
_LEFTOVER_PENALTY = 4


class _Merit(NamedTuple):
    """How table-like a split is. Merits are compared field by field, in this order."""

    has_known_header: bool
    is_regular: bool  # at least half of the rows have the usual width
    has_weights: bool  # it is regular, with numbers in a third or later column
    share: float  # of the rows that have the usual width


class _Split(NamedTuple):
    """The sample, split by one candidate."""

    delimiter: str
    rows: list[list[str]]
    merit: _Merit


def choose_delimiter(sample: list[str], options: ReadOptions) -> str:
    """The delimiter of a table that starts with these lines."""
    sample = [_QUOTED_CELL.sub("q", line) if '"' in line else line for line in sample]
    text = "".join(sample)
    candidates = [delimiter for delimiter in DELIMITER_NAMES if delimiter in text]
    if SPACE not in candidates and len(text.split(maxsplit=1)) > 1:  # tabs or no-break spaces
        candidates.append(SPACE)
    if len(candidates) < 2:
        return (candidates or [TAB])[0]
    splits = {delimiter: _split(sample, delimiter, options) for delimiter in candidates}
    best = max(splits.values(), key=lambda split: split.merit)
    if TAB not in splits:
        return best.delimiter
    tabs = splits[TAB]

    if best.delimiter == SPACE:
        return _tab_or_space(tabs, best, options)
    only_tabs_split_every_line = tabs.merit.share == 1 and best.merit.share < 1
    if only_tabs_split_every_line and not best.merit.has_known_header:
        return TAB
    return best.delimiter


def _split(sample: list[str], delimiter: str, options: ReadOptions) -> _Split:
    if delimiter == SPACE:
        sample = [re.sub(NETWORKX_ATTRIBUTES, r" \1", x) if x.endswith("}") else x for x in sample]
        sample = [" ".join(line.split()) for line in sample]
    rows = [row.cells for row in split_rows(sample, delimiter)]

    width = usual_width(rows)
    usual_rows = [row for row in rows if filled_width(row) == width]
    share = len(usual_rows) / len(rows) if width > 1 else 0.0
    cells = (cell for row in usual_rows[-20:] for cell in row)
    if delimiter == SPACE and any(re.search("[,;|]", x) and not is_number(x) for x in cells):
        share /= _LEFTOVER_PENALTY
    header = find_header([row for row in rows if filled_width(row) > 1], options)
    is_regular = share >= 0.5
    ends_in_numbers = width > 2 and any(is_number(row[width - 1]) for row in usual_rows)
    merit = _Merit(
        has_known_header=header is not None and share > _MIN_SHARE_UNDER_HEADER,
        is_regular=is_regular,
        has_weights=is_regular and ends_in_numbers,
        share=share,
    )
    return _Split(delimiter, rows, merit)


def _tab_or_space(tabs: _Split, spaces: _Split, options: ReadOptions) -> str:
    """White space splits best. Tabs still win if most lines have them, as names may hold spaces."""
    tabbed = [row for row in tabs.rows if len(row) > 1]
    if 2 * len(tabbed) < len(tabs.rows) or not tabs.merit.is_regular:
        return SPACE

    tabs_only_pad = any("" in row[1 : filled_width(row)] for row in tabbed)
    if tabs_only_pad and not tabs.merit.has_known_header:
        return SPACE

    # A line may have spaces where the others have tabs. Above the first tab stand titles too.
    width = usual_width(tabs.rows)
    nodes = nodes_in(tabbed)
    first_tabbed = tabs.rows.index(tabbed[0])
    for position, row in enumerate(tabs.rows):
        words = " ".join(row).split()
        if len(row) < width == len(words):
            is_data = not nodes.isdisjoint(words[:2]) or all(map(is_number, words))
            is_row = (position >= first_tabbed or is_data) and spaces.merit.share > tabs.merit.share
            if is_row or is_known_header(words, options):
                return SPACE

    if all(filled_width(row) == 2 and " " in row[0] and is_number(row[1]) for row in tabbed):
        if all(row[0].replace(" ", "").isdecimal() for row in tabbed):
            return SPACE
        raise Unclear(
            f"{tabbed[0][0]!r} may be one name or two, since a tab follows it",
            "--delimiter space splits it, and --delimiter tab does not",
        )
    return TAB
