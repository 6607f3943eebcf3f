"""Names that show a wrong reading, whatever the format.

A node that is spelt in two ways breaks every cycle through it, so a misread graph tends to pass as
a DAG. Its names give it away: two are nearly one, or one holds several, or is a piece of syntax.
A wrongly cut name stands on one side of its edges only, so only such names are suspects.
"""

import html
import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from typing import cast
from urllib.parse import unquote

import numpy as np

from loram.core.array import Array
from loram.errors import Unclear
from loram.graph.checks import components
from loram.graph.reading.outcomes import Parsed
from loram.graph.reading.table import Ends

# In a graph of more nodes some name is odd by chance, so only what most names share is a sign.
_MAX_NODES = 1000

# Whole numbers as floats are printed: 2.0 by pandas, 1e+05 by R.
_WHOLE_FLOAT = re.compile(r"(?m)^-?(?:\d{1,30}\.0{1,30}|\d(?:\.\d{1,30})?[eE]\+\d\d?)$")
_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u2060\ufeff]")
_ODD_SPACING = ("  ", "\t", " \n", "\n ")  # in names that are joined by line breaks

_WRAPPING = " \t'\"`“”‘’()[]{}<>,;:*"
# What may cling to a name: a bullet, zeros or ./ before it, a slash or a full stop after it.
_CLINGING = re.compile(
    r"(?m)^(?:(?:\d+[.)]|[-•]) +|0+(?=\d+$)|(?:\.\.?[/\\])+)|[./]$|[\u0300-\u036f]"
)
# Tools write one path as a/b, a\b or a.b, and one package as a-b or a_b.
_ONE_SPELLING = str.maketrans("\\._–—’", "//---'", " ")
# A note after a name, as in "b (test)", "b>=1.2", "b[extra]", "b # old" or a link.
_NOTE = re.compile(r"(?m)(?<=.)(?: [(\[#]|[~!]=|[@=<>]|[:^~]\d+\.\d|\[[a-z]{2}|\]\().*")
_NOTE_OR_WORDS = re.compile(f"{_NOTE.pattern}| .*")
_ENDING = re.compile(
    r"\.(?:[cm]?[jt]sx?|vue|py|java|class|jar|go|rs|rb|sql|md|html?|txt|csv|json)$"
)

_SYNTAX = re.compile(r"(?m)^(?:<?[-=]{1,3}>|<-{1,3}|<<|>>|~|[→←↔]|[│├└─]+(?: .*)?|:?-{3,}:?)$")
_LIST_MARKS = (",", ";", "|", "\n", " and ", " & ")
_WEAK_LIST_MARKS = ("+", "/", " ")  # common within names, so every part must be a node
# Lower-case words, as a proper name may hold a comma: "Smith, Ann".
_LIST_OF_WORDS = re.compile(r"[a-z_][\w./@-]*(?:(?:, |; ?)[a-z_][\w./@-]*)+")


def refuse_misread_names(parsed: Parsed) -> None:
    labels = parsed.graph.labels
    if not labels or set(map(type, labels)) != {str}:  # only text can have been misread
        return
    names = cast(list[str], list(labels))
    keeps_spaces = parsed.rows is not None and parsed.rows.table.keeps_spaces
    for second, kept in second_spellings(names).items():
        _refuse_pair(kept, second, "differ only in spacing, Unicode or as numbers", keeps_spaces)
    if parsed.rows is None:
        return

    ends = Ends(parsed.rows.src, parsed.rows.dst, list(names))
    is_source, is_target = _sides(ends)
    suspects = [names[node] for node in np.flatnonzero(is_source != is_target)[:_MAX_NODES]]
    sign = _cut_wrongly(names, suspects) if suspects else None
    if sign is None and parsed.rows.table.syntax is None:
        sign = _cut_within_brackets(ends, suspects)
    if sign is not None:
        raise Unclear(
            sign,
            "mend that, or pass --names exact to take the names as they are",
            "mend that, or pass a list of pairs, whose names are taken as they are",
        )
    for one, other in _twins(ends) if suspects else ():
        _refuse_pair(names[one], names[other], "nearly agree", keeps_spaces)


def _refuse_pair(one: str, other: str, difference: str, keeps_spaces: bool) -> None:
    if not (keeps_spaces and one.strip() == other.strip()):
        look_alike = unicodedata.normalize("NFC", one) == unicodedata.normalize("NFC", other)
        shown = ascii if look_alike else repr
        raise Unclear(
            f"the names {shown(one[:80])} and {shown(other[:80])} {difference}, and as two nodes "
            "they may hide a cycle",
            "--names merge makes them one, and --names exact keeps them apart",
            "write them in one way, or pass a list of pairs, whose names are taken as they are",
        )


def merged_nodes(ends: Ends, with_twins: bool = True) -> Ends:
    """With one node for all the names that would be refused as two."""
    names = list(map(str, ends.labels))
    ends = _renamed(ends, second_spellings(names))
    names = list(map(str, ends.labels))
    twins = _twins(ends) if with_twins else []
    return _renamed(ends, {names[other]: names[one] for one, other in twins})


def _renamed(ends: Ends, new_names: dict[str, str]) -> Ends:
    if not new_names:
        return ends
    number: dict[str, int] = {}
    names = [new_names.get(name, name) for name in map(str, ends.labels)]
    node = np.array([number.setdefault(name, len(number)) for name in names])
    return Ends(node[ends.src], node[ends.dst], list(number))


def second_spellings(names: Sequence[str]) -> dict[str, str]:
    """The names that are another in a second spelling, such as 2.0, each with the one to keep."""
    text = "\n" + "\n".join(names) + "\n"  # one pass over all the text usually finds none
    unusual = _WHOLE_FLOAT.findall(text) if ".0" in text or "+" in text else []
    if not text.isascii() or any(spacing in text for spacing in _ODD_SPACING):
        unusual += [name for name in names if _plain_spelling(name) != name]
    present = set(names) if unusual else set()
    first_spelling: dict[str, str] = {}
    found = {}
    for name in filter(present.__contains__, unusual):
        plain = _plain_spelling(name)
        kept = plain if plain in present else first_spelling.setdefault(plain, name)
        if kept != name:
            found[name] = kept
    return found


def _plain_spelling(name: str) -> str:
    if _WHOLE_FLOAT.fullmatch(name) and Decimal(name) == int(Decimal(name)):
        return str(int(Decimal(name)))
    return unicodedata.normalize("NFC", " ".join(_INVISIBLE.sub("", name).split()))


def loose_names(names: Sequence[str]) -> list[str]:
    """Each name without what varies from tool to tool: case, escapes, accents and separators."""
    text = "\n".join(name.strip(_WRAPPING).replace("\n", " ") for name in names)
    if "%" in text or "&" in text:
        text = "\n".join(html.unescape(unquote(x)).replace("\n", " ") for x in text.split("\n"))
    text = _CLINGING.sub("", unicodedata.normalize("NFKD", text.casefold()))
    return text.translate(_ONE_SPELLING).split("\n")[: len(names)]


def _sides(ends: Ends) -> tuple[Array, Array]:
    """Which nodes are a source, and which a target."""
    is_source, is_target = np.zeros((2, len(ends.labels)), bool)
    is_source[ends.src] = True
    is_target[ends.dst] = True
    return is_source, is_target


def _twins(ends: Ends) -> list[tuple[int, int]]:
    """Each node that a dead end nearly agrees with, and that dead end, if it matters.

    It does if the two as one would close a cycle, or if most nodes have such a twin.
    """
    is_source, is_target = _sides(ends)
    has_inner_node = (is_source & is_target).any()
    if has_inner_node and len(ends.labels) > _MAX_NODES:
        return []
    sources = np.flatnonzero(is_source)[:_MAX_NODES].tolist()
    nodes = sources + np.flatnonzero(~is_source & is_target)[:_MAX_NODES].tolist()
    names = [str(ends.labels[node]) for node in nodes]
    # An import may leave out a file's ending, but main.go may also be built into main.
    are_files = all(_ENDING.search(name) for name in names[: len(sources)])
    has_no_ending = [are_files or "/" in name or not has_inner_node for name in names]
    loose = loose_names(names)
    # Where no source has a space in its name, what follows one in a target's is a note.
    note = _NOTE if any(" " in name for name in names[: len(sources)]) else _NOTE_OR_WORDS
    bare = loose_names(note.sub("", "\n".join(x.replace("\n", " ") for x in names)).split("\n"))

    node_of: dict[str, int] = {}
    found = []
    for i, node in enumerate(nodes):
        twin = node_of.get(loose[i], node_of.get(bare[i]) if i >= len(sources) else None)
        is_inner = is_source[node] and is_target[node]
        if twin is not None and loose[i] and not (is_inner and is_target[twin]):
            found.append((twin, node))
        elif i < len(sources):
            node_of[loose[i]] = node
            if has_no_ending[i] and _ENDING.search(names[i]):
                node_of.setdefault(loose[i].rpartition("/")[0], node)
    if not found:
        return []

    n = len(ends.labels)
    one, other = np.array(found).T
    pairs = ends.src.astype(np.int64) * n + ends.dst
    is_apart = ~np.isin(one * n + other, pairs) & ~np.isin(other * n + one, pairs)  # main.c → main
    smaller_side = min(len(sources), len(nodes) - len(sources))
    is_the_rule = 2 * is_apart.sum() >= smaller_side and (
        len(found) > 1 or len(set(loose)) < len(loose)
    )
    if not has_inner_node and is_the_rule:
        return [pair for pair, apart in zip(found, is_apart, strict=True) if apart]
    merged = np.arange(n)
    merged[other[is_apart]] = one[is_apart]
    before = components(n, ends.src, ends.dst)
    after = components(n, merged[ends.src], merged[ends.dst])
    closes = np.bincount(after, minlength=n)[after[one]] > np.bincount(before)[before[one]]
    return [pair for pair, matters in zip(found, is_apart & closes, strict=True) if matters]


def _cut_wrongly(names: list[str], suspects: list[str]) -> str | None:
    """What shows that the lines were cut into names at the wrong places."""
    text = "\0".join(suspects)
    is_small = len(names) <= _MAX_NODES
    syntax = _SYNTAX.search("\n".join(x for x in suspects if "\n" not in x)) if is_small else None
    if syntax is not None:
        return f"{syntax[0][:40]!r} would be a node, but is an arrow or a drawn line"

    marks = [mark for mark in (*_LIST_MARKS, *_WEAK_LIST_MARKS) if mark in text]
    known = {*names, *(x.casefold().strip(_WRAPPING) for x in names if is_small)} if marks else ()
    for mark in marks:
        lists = []
        for name in (name for name in suspects if mark in name):
            parts = filter(None, (part.strip(_WRAPPING) for part in name.split(mark)))
            is_node = [part in known or part.casefold() in known for part in parts]
            if len(is_node) > 1 and (all(is_node) or (any(is_node) and mark in _LIST_MARKS)):
                lists.append(name)
        if lists and 2 * len(lists) >= min(sum(mark in name for name in names), _MAX_NODES):
            return f"{lists[0][:80]!r} would be one node, but holds the names of others"
    lists = list(filter(_LIST_OF_WORDS.fullmatch, suspects)) if is_small and marks else []
    others = set(names).difference(lists) if lists else ()
    if others and not any(" " in name or ";" in name for name in others):
        return f"{lists[0][:80]!r} would be one node, but looks like a list of names"
    return None


def _cut_within_brackets(ends: Ends, suspects: list[str]) -> str | None:
    """As the lines of a printed list are, at the comma in ``[a, b]``."""
    if not re.search(r"[(\[{]", "".join(suspects)):
        return None
    balance = np.array([_open_brackets(str(name)) for name in ends.labels])
    for edge in np.flatnonzero((balance[ends.src] > 0) & (balance[ends.dst] < 0)):
        source, target = (str(ends.labels[end[edge]])[:60] for end in (ends.src, ends.dst))
        return f"a bracket opens in the name {source!r} and closes in {target!r}"
    return None


def _open_brackets(name: str) -> int:
    """All kinds count together, since an interval such as (0, 1] is a sound name."""
    if not any(map(str.isalnum, name)):  # a smiley, or a bracket alone
        return 0
    return sum(map(name.count, "([{")) - sum(map(name.count, ")]}"))
