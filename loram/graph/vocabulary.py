"""The words by which a column's name says that it holds an edge's source, target or weight."""

import re
from functools import lru_cache
from typing import NamedTuple


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Words for the source, then for the target. Any of the one goes with any of the other.
_CLEAR = (
    "source sources src from origin orig sender regulator regulatory tf : "
    "target targets tgt trg dst dest destination to sink receiver recipient regulated",
    "parent parents : child children",
    "cause causes : effect effects",
    "winner winning won : loser losing lost",
    "presynaptic presyn : postsynaptic postsyn",
    "upstream : downstream",
    "predecessor pred : successor succ",
    "ancestor : descendant descendent",
    "caller : callee",
    "importer importing : imported importee",
    "dependent depender : dependency dependee",
    "citing citer : cited",
    "follower : followee followed",
    "payer : payee",
    "quelle von : ziel nach",
    "origen origem origine : destino destinazione",
)
# These also occur in the names of measurements, as in start_time or pre_treatment.
_VAGUE = (
    "pre : post",
    "start begin : end",
    "before earlier : after later",
    "subject : object",
    "input : output",
    "better dominant : worse subordinate",
    "aggressor attacker actor initiator donor : victim recipient receiver acceptor",
    "ligand : receptor",
    "supplier : customer",
    "lender : borrower",
)
FAMILIES = [tuple(map(_set, family.split(":"))) for family in (*_CLEAR, *_VAGUE)]
CLEAR = len(_CLEAR)
_END_WORDS = frozenset().union(*(side for family in FAMILIES for side in family))

# What may stand beside such a word in a column of nodes. Of several columns, the first is taken.
_NOUNS = (
    "id ids root body node nodes vertex key uid uuid name label neuron cell synaptic syn gene "
    "symbol protein term concept class module package pkg file function task job step item team "
    "player user account page url uri iri paper variable var entity station state index idx code "
    "number no pt edge"
)
NOUNS = _NOUNS.split()
_ATTRIBUTES = _set(
    "time date datetime timestamp ts year month day hour at valid effective type kind category "
    "port pos position x y z lat lon lng latitude longitude line col column offset version "
    "rank age size degree rating elo seed goals pts color colour is has"
)
_WEIGHTS = _set(
    "weight weights wt wgt w score scores synapses synapse syn nsyn count counts cnt n num value "
    "strength importance confidence frequency freq probability prob coefficient coef coeff beta "
    "amount flow volume capacity wins votes calls citations contacts connections margin"
)
_NOT_WEIGHTS = _set("p q e id ids rank type date year time index std sd se error err fdr")
# Beside a column of nodes, one of these names each node's parent, or what it depends on.
_PARENTS = _set("parent parents")
_NEEDS = _set("depends dependson dependency dependencies imports requires")
_OPTIONAL = _PARENTS | _NEEDS | _set(
    "child children ancestor superclass subclassof isa broader hypernym manager boss supervisor "
    "reports reportsto predecessor successor prerequisite prereq upstream downstream"
)  # fmt: skip
_GLUED = re.compile(
    "({1})*({0})({1})*".format("|".join(sorted(_END_WORDS)), "|".join(sorted(NOUNS)))
)


class Role(NamedTuple):
    """One way to read a name: ``post_root_id`` is the target of ``pre``, with the rest root, id."""

    family: int
    side: int  # 0 for the source
    rest: tuple[str, ...]


@lru_cache(4096)
def words(name: str) -> tuple[str, ...]:
    """A name's words in lower case, however they are joined."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name[:100])
    found: list[str] = []
    for word in re.findall(r"[^\W_]+", spaced.casefold()):
        glued = None if word in _END_WORDS or len(word) > 30 else _GLUED.fullmatch(word)
        found += (word[: glued.start(2)], glued[2], word[glued.end(2) :]) if glued else (word,)
    return tuple(filter(None, found))


def roles(name: str) -> list[Role]:
    parts = () if "/" in name else words(name)  # src/a.py and dst/a.py are nodes
    return [
        Role(family, side, rest)
        for i, word in enumerate(parts)
        if word in _END_WORDS
        and (_ATTRIBUTES | _WEIGHTS - {"syn"}).isdisjoint(rest := parts[:i] + parts[i + 1 :])
        for family, sides in enumerate(FAMILIES)
        for side in (0, 1)
        if word in sides[side]
    ]


def noun_rank(rest: tuple[str, ...]) -> int | None:
    """How surely these words name a node, from 0 for the surest; None if some word does not."""
    if not all(re.fullmatch(f"({'|'.join(NOUNS)})+", word) for word in rest):
        return None
    return min((NOUNS.index(w) + 1 if w in NOUNS else len(NOUNS) for w in rest), default=0)


def lone_side(name: str) -> int | None:
    """The side of a name that needs no partner: a parent is a source, a dependency a target."""
    for side, kind in enumerate((_PARENTS, _NEEDS)):
        rest = tuple(word for word in words(name) if word not in kind and word != "on")
        if not kind.isdisjoint(words(name)) and noun_rank(rest) is not None:
            return side
    return None


def may_be_empty(name: str) -> bool:
    """Whether a node may have nothing in this column, as a root has no parent."""
    return not _OPTIONAL.isdisjoint((*words(name), "".join(words(name))))


def is_weight(name: str) -> bool:
    parts = set(words(name))
    if parts & _NOT_WEIGHTS or parts & _END_WORDS - {"effect"}:
        return False
    glued = f"(n|num|total|edge|syn|synapse)({'|'.join(sorted(_WEIGHTS - {'n', 'w'}))})"
    return bool(parts & _WEIGHTS) or any(re.fullmatch(glued, word) for word in parts)


def rows_are_targets(corner: str) -> bool:
    r"""Whether a matrix's corner, such as ``to\from`` or ``target``, makes rows the targets."""
    parts = words(corner)
    ends = [word for word in parts if word in _END_WORDS]
    axes = [word[0] for word in parts if re.fullmatch("(row|col|column)s?", word)]
    columns_first = axes[:1] == ["c"]
    if len(ends) == 2:
        rows, columns = ends[::-1] if columns_first else ends
        return any(rows in targets and columns in sources for sources, targets in FAMILIES)
    rest = tuple(word for word in parts if not re.fullmatch("(row|col|column)s?|is|are", word))
    return len(ends) == 1 and any(
        role.side != columns_first
        and (role.family < CLEAR or ends[0] in ("pre", "post"))
        and noun_rank(role.rest) is not None
        for role in roles(" ".join(rest))
    )
