"""OBO 1.2 and 1.4 ontologies. An edge runs from a term to its parent, and terms go by their ids.

``is_a`` and ``relationship`` give edges, with the attribute ``relation`` and their trailing
modifiers. Obsolete terms, typedefs, instances and logical definitions (``intersection_of``) give
none, and imports are not followed.
"""

import re
from collections.abc import Iterator

from loram import InputError
from loram.graph import Remark
from loram_storage.files.read.formats.edges import Edges, lines
from loram_storage.files.read.parsed import Parsed
from loram_storage.files.read_options import ReadOptions

_VALUE = re.compile(r'((?:[^\\!{]++|\\.)*+)(?:\{((?:[^"}]++|"(?:[^"\\]++|\\.)*+")*+)\})?')
_MODIFIER = re.compile(r'([^\s=,]++)(?:\s*+=\s*+(?:"((?:[^"\\]++|\\.)*+)"|([^,]*+)))?')
_WORD = re.compile(r"(?:[^\s\\]++|\\.)++")
_ESCAPES = {"n": "\n", "t": "\t", "W": " "}
_TAGS = {"id": 1, "is_obsolete": 1, "is_a": 1, "relationship": 2}  # with how many words each takes
_Clause = tuple[int, str, list[str], str]  # line, tag, words, modifiers


def read(text: str, options: ReadOptions, remark: Remark) -> dict[str, Parsed]:
    styles: set[str] = set()
    edges, seen = Edges("OBO", "term → parent", styles=styles), set()
    for start, clauses in _terms(text):
        ids = [words[0] for _, tag, words, _ in clauses if tag == "id"]
        if len(ids) != 1:
            raise InputError(f"line {start}: the term has {len(ids)} ids, and needs one")
        if any(tag == "is_obsolete" and words[0] == "true" for _, tag, words, _ in clauses):
            continue
        edges.node(ids[0])
        for line, tag, words, modifiers in clauses:
            if tag not in ("is_a", "relationship"):
                continue
            relation, parent = ("is_a", words[0]) if tag == "is_a" else words[:2]
            if (ids[0], relation, parent) not in seen:  # it may stand again with other evidence
                seen.add((ids[0], relation, parent))
                notes = {key: a or b.strip() for key, a, b in _MODIFIER.findall(modifiers)}
                notes.pop("relation", None)
                styles.update(notes.keys() - {"weight"})
                edges.add(ids[0], parent, {"relation": relation, **notes}, line)
    return {"": edges.parsed(options, remark)}


def _terms(text: str) -> Iterator[tuple[int, list[_Clause]]]:
    start, continued = 0, False
    clauses: list[_Clause] = []
    for i, line in lines(text, ("!", "#")):
        follows, continued = continued, (len(line) - len(line.rstrip("\\"))) % 2 == 1
        tag, colon, value = line.partition(":")
        if follows:
            continue
        if line[0] == "[":
            if start:
                yield start, clauses
            start, clauses = i if line.startswith("[Term]") else 0, []
        elif not colon:
            raise InputError(f"line {i} is neither a [stanza] nor 'tag: value', as OBO needs")
        elif start and (tag := tag.strip()) in _TAGS:
            found = _VALUE.match(value)
            assert found  # it matches the empty text too
            words = [_unescaped(word) for word in _WORD.findall(found[1])]
            if len(words) < _TAGS[tag] or continued:
                needs = "a relation and a term" if tag == "relationship" else "a value"
                raise InputError(f"line {i}: {tag} needs {needs}, on the same line")
            if tag != "relationship":  # hand-written ids hold spaces
                words = [" ".join(words)]
            clauses.append((i, tag, words, found[2] or ""))
    if start:
        yield start, clauses


def _unescaped(word: str) -> str:
    return re.sub(r"\\(.)", lambda m: _ESCAPES.get(m[1], m[1]), word) if "\\" in word else word
