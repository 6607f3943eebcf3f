"""Which reader a text needs, told by how it starts. What has no signature is a table."""

import re
from collections.abc import Callable
from functools import partial
from itertools import islice

from loram.graph import SAMPLE_SIZE, Graphs, named_ends
from loram.internal import ReadOptions
from loram_storage.files.read.failures import unread_format
from loram_storage.files.read.formats import (
    adjacency,
    arrows,
    dimacs,
    dot,
    gml,
    json_graphs,
    metis,
    obo,
    pajek,
    refusals,
    sif,
    tetrad,
)
from loram_storage.files.read.formats.arrays import ignoring
from loram_storage.files.read.formats.refusals import COMMENTS
from loram_storage.files.read.table.titles import title_phrases

TextReader = Callable[[str, ReadOptions], Graphs]

# A format is told from this much of a file, and from this much of each line.
_HEAD_BYTES = 2**18
_MAX_LINE_LENGTH = 2000

_DOT_BLANK = r"(?:\s++|//[^\n]*+|#[^\n]*+|/\*(?s:.*?)\*/)"
_DOT_NAME = r'(?:"(?>[^"\\]++|\\.)*+"|[\w.-]++|<[^>]*+>)'
_SIGNATURES: dict[TextReader, str] = {
    # A table may start "graph {a} {b}", so a short name in braces does not count.
    dot.read: (
        rf"(?i){_DOT_BLANK}*+(?:strict{_DOT_BLANK}++)?(?:di)?graph\b{_DOT_BLANK}*+"
        rf"(?:{_DOT_NAME}{_DOT_BLANK}*+)?\{{(?!\w++\}}[ \t]++\S)"
    ),
    # Keys such as Creator may stand before "graph [".
    gml.read: (
        rf'{COMMENTS}(?:[A-Za-z]\w*+\s++(?:"[^"]*+"|[\d.]++){COMMENTS}){{0,20}}?graph\s*+\[[\s\]]'
    ),
    pajek.read: rf"(?i){COMMENTS}\*(?:vertices[ \t]++\d|network\b[^\n]*+{COMMENTS}\*)",
    # The version, or else any tags and then a stanza.
    obo.read: (
        r"(?>\s++|[!#][^\n]*+)*+(?:format-version:[ \t]*+\d[^,;\n]*+\n"
        r"|(?>[\w-]++:[^\n]*+\s++|![^\n]*+\s++)*+\[(?:Term|Typedef|Instance)\]\s*+(?:[\w-]++:|!))"
    ),
    # A heading, perhaps below a log, or else the first of the numbered edges.
    tetrad.read: (
        r"(?:[^\n]*+\n){0,200}?[ \t]*+Graph (?:Nodes|Edges):[ \t]*+\n"
        r"|\s*+1\. \S++ [<o-]-[>o-] \S"
    ),
    # Comments, the problem line, and the start of what may follow it.
    dimacs.read: (
        r"(?>\s++|c(?:[ \t][^\n]*+)?\n|[#%][^\n]*+)*+p[ \t]++(?![\d.+-]++\s)\S++"
        r"(?:[ \t]++\d++){2}[ \t]*+(?:\Z|\n\s*+(?:\Z|c\s|[ane][ \t]++\d|-?\d++[ \t]++-?\d))"
    ),
}
# A line with which a format may start below a title, or below what its tool logged.
_LATE_START = re.compile(
    r"(?im)^[ \t]*+(?:\*(?:vertices|network)\b|(?:strict )?digraph\b|graph\s*+\["
    r'|format-version:|p \w++ \d++ \d++$|[\[{][ \t]*+$|\[?\{"[^"\n]*+":)'
)
_MAX_TITLE_CHARACTERS = 4000
_CONTENT_LINE = re.compile(r"(?m)^[^\S\n]*+(?!#|//|```)(\S.*+)")
# As a make rule's recipe is, or an inner level of YAML.
_INDENTED_LINE = re.compile(r"(?m)^[ \t]++[^\s#]")


def find_reader(utf8: bytes, suffix: str, options: ReadOptions) -> TextReader | None:
    """The reader for a text, or None if it may be a table. Other formats are refused by name."""
    head = utf8[:_HEAD_BYTES].decode(errors="ignore")
    reader = _reader_by_signature(head)
    if reader is not None:
        return reader
    for kind, signature in refusals.BY_SIGNATURE.items():
        if re.match(signature, head):
            raise unread_format(kind)

    is_whole_text = len(utf8) <= _HEAD_BYTES
    if options.layout == "adjacency":
        is_metis = metis.looks_like(head, is_whole_text, suffix, is_declared=True)
        return metis.read if is_metis else adjacency.read
    if options.layout == "sif":
        return sif.read
    sample = _sample(head)
    parts = options.delimiter, options.source_column, options.graph_column, options.winner_column
    is_called_table = any(parts) or options.layout in ("edges", "matrix") or options.header == "yes"
    if is_called_table or not sample:
        return None
    if suffix in refusals.BY_ENDING:
        raise unread_format(refusals.BY_ENDING[suffix])
    reader = _reader_below_title(head, sample[0])
    if reader is not None:
        return reader
    if named_ends(re.split(r"\s*[,;|\t]\s*| +", sample[0])[:50]):  # a table's header
        is_header_of_arrows = sample[0].split()[1:2] == ["->"] and arrows.looks_like(sample)
        return arrows.read if is_header_of_arrows else None

    refusals.refuse_by_lines(utf8, head)
    if suffix == ".adjlist" or adjacency.NETWORKX_HEADING.match(head):
        return adjacency.read
    if arrows.looks_like(sample):
        return arrows.read
    if adjacency.has_colons(sample) and len(sample) > 1 and not _INDENTED_LINE.search(head):
        return adjacency.read_with_colons
    refusals.refuse_rules(head)
    if metis.looks_like(head, is_whole_text, suffix, is_declared=False):
        return metis.read
    if sif.is_stated(sample, suffix == ".sif"):
        return sif.read
    if options.weight_column is None and adjacency.is_plain(utf8, sample, options):
        return adjacency.read
    return None


def _sample(head: str) -> list[str]:
    """The first lines that are neither blank nor comments."""
    lines = islice(_CONTENT_LINE.finditer(head), SAMPLE_SIZE)
    return [line[1].strip()[:_MAX_LINE_LENGTH] for line in lines]


def _reader_by_signature(head: str) -> TextReader | None:
    for reader, signature in _SIGNATURES.items():
        if re.match(signature, head):
            return reader
    return json_graphs.read if json_graphs.looks_like(head) else None


def _reader_below_title(head: str, first_line: str) -> TextReader | None:
    """The reader for a format that starts after some lines that are no part of it."""
    start = _LATE_START.search(head, 0, _MAX_TITLE_CHARACTERS)
    if start is None or (start.start() <= head.find(first_line) and "```" not in head):
        return None
    is_within_quotes = head.count('"', 0, start.start()) % 2 == 1  # a table's cell of many lines
    reader = None if is_within_quotes else _reader_by_signature(head[start.start() :])
    return None if reader is None else partial(_read_below_title, reader, start.start())


def _read_below_title(reader: TextReader, start: int, text: str, options: ReadOptions) -> Graphs:
    title = [line.strip() for line in text[:start].split("\n") if line.strip()]
    blank_lines = "\n" * text.count("\n", 0, start)  # so that errors give the file's line numbers
    body = text[start:].rstrip().removesuffix("```")
    return ignoring(reader(blank_lines + body, options), title_phrases(title))
