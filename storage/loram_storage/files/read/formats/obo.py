"""OBO 1.2 and 1.4 ontologies. An edge runs from a term to its parent, and terms go by their ids.

``is_a`` and ``relationship`` give edges, with the attribute ``relation`` and their trailing
modifiers. Obsolete terms, typedefs, instances and logical definitions (``intersection_of``) give
none, and imports are not followed.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from loram import InputError
from loram.graph import EdgeList, Graphs, counted, named
from loram.internal import ReadOptions
from loram_storage.files.read.formats.scanning import content_lines

# A value ends at a comment (!) or at its modifiers, which stand in braces.
_VALUE = re.compile(r'((?>[^\\!{]++|\\.)*+)(?:\{((?>[^"}]++|"(?>[^"\\]++|\\.)*+")*+)\})?')
_MODIFIER = re.compile(r'([^\s=,]++)(?:\s*+=\s*+(?:"((?>[^"\\]++|\\.)*+)"|([^,]*+)))?')
_WORD = re.compile(r"(?>[^\s\\]++|\\.)++")
_ESCAPE = re.compile(r"\\(.)")
_ESCAPED = {"n": "\n", "t": "\t", "W": " "}
_READ_TAGS = frozenset({"id", "is_obsolete", "is_a", "relationship"})


class _Stanza(NamedTuple):
    name: str  # as in "[Term]", and empty for the file's header
    line: int
    clauses: dict[str, list[tuple[int, str]]]  # each tag's values, with their lines


def read(text: str, options: ReadOptions) -> Graphs:
    edges = EdgeList("OBO", "term → parent")
    header, *stanzas = _stanzas(text)
    terms = [stanza for stanza in stanzas if stanza.name.startswith("[Term]")]
    current = [term for term in terms if "true" not in _texts(term, "is_obsolete")]
    seen = set()  # a link may stand again with other evidence
    for term in current:
        ids = _texts(term, "id")
        if len(ids) != 1:
            raise InputError(f"line {term.line}: the term has {len(ids)} ids, and needs one")
        edges.add_node(ids[0])
        for line, relation, parent, modifiers in sorted(_links(term)):
            if (ids[0], relation, parent) not in seen:
                seen.add((ids[0], relation, parent))
                found = {key: x or bare.strip() for key, x, bare in _MODIFIER.findall(modifiers)}
                edges.passed_over.update(found.keys() - {"weight", "relation"})
                edges.add(ids[0], parent, found | {"relation": relation}, line)

    tags = [*header.clauses.keys() & {"import"}, *(tag for term in terms for tag in term.clauses)]
    edges.ignored += counted(len(terms) - len(current), "obsolete term")
    edges.ignored += named("tag", [tag for tag in tags if tag not in _READ_TAGS])
    edges.ignored += named("stanza", [x.name for x in stanzas if not x.name.startswith("[Term]")])
    return edges.read(options)


def _stanzas(text: str) -> list[_Stanza]:
    stanzas = [_Stanza("", 1, {})]
    is_continued = False
    for number, line in content_lines(text, ("!", "#")):
        continues_previous = is_continued
        is_continued = line[-1] == "\\" and (len(line) - len(line.rstrip("\\"))) % 2 == 1
        if continues_previous:
            continue
        if line[0] == "[":
            stanzas.append(_Stanza(line, number, {}))
            continue
        tag, colon, value = line.partition(":")
        if not colon:
            raise InputError(f"line {number} is neither a [stanza] nor 'tag: value', as OBO needs")
        values = stanzas[-1].clauses.setdefault(tag.strip(), [])
        values.append((number, "" if is_continued else value))
    return stanzas


def _values(term: _Stanza, tag: str, least: int = 1) -> Iterator[tuple[int, list[str], str]]:
    """The line, the words and the modifiers of each value of a tag."""
    for line, value in term.clauses.get(tag, ()):
        found = _VALUE.match(value)
        assert found  # it matches the empty text too
        words = found[1].split()
        if "\\" in value:
            words = _WORD.findall(found[1])
            words = [_ESCAPE.sub(lambda x: _ESCAPED.get(x[1], x[1]), word) for word in words]
        if len(words) < least:
            raise InputError(f"line {line}: {tag} needs {least} value(s), on the same line")
        yield line, words, found[2] or ""


def _texts(term: _Stanza, tag: str) -> list[str]:
    return [" ".join(words) for _, words, _ in _values(term, tag)]  # hand-written ids hold spaces


def _links(term: _Stanza) -> Iterator[tuple[int, str, str, str]]:
    for line, words, modifiers in _values(term, "is_a"):
        yield line, "is_a", " ".join(words), modifiers
    for line, words, modifiers in _values(term, "relationship", least=2):
        yield line, words[0], words[1], modifiers
