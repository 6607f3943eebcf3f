"""The words by which a name says what a column, an attribute or a dimension holds."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

SOURCE = 0
TARGET = 1


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


# One family a line: words for the source, a colon, and words for the target. Any word of the one
# side goes with any of the other, and an earlier word or family is preferred to a later one.
_CLEAR = (
    "tf regulator regulatory source sources src from origin orig sender : "
    "target targets tgt trg dst dest destination to sink receiver recipient regulated",
    "parent parents : child children",
    "cause causes : effect effects",
    "winner winning won : loser losing lost",
    "presynaptic presyn : postsynaptic postsyn",
    "upstream : downstream",
    "predecessor pred : successor succ",
    "ancestor : descendant descendent",
    "caller : callee",
    "exporter : importer",
    "importer importing : imported importee",
    "dependent depender : dependency dependee",
    "citing citer : cited",
    "follower : followee followed",
    "payer : payee",
    "quelle von : ziel nach",
    "origen origem origine : destino destinazione",
)
# These also occur in the names of measurements, as in start_time, so they count only in pairs.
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
    "chosen preferred : rejected",
    "predictor regressor exposure independent explanatory : outcome response dependent",
)
_FAMILIES = [[side.split() for side in family.split(":")] for family in (*_CLEAR, *_VAGUE)]
_END_WORDS = _set(" ".join([*_CLEAR, *_VAGUE])) - {":"}
# Two names that differ only in such a pair of words number the ends, as node1 and node2 do.
_NUMBERINGS = _set("0:1 1:2 a:b u:v i:j x:y in:out first:second left:right row:col row:column")
# These are the two sides of a match, and say nothing of a direction.
OPPONENTS = _set("home:away white:black red:blue team:opponent player:opponent")

# What may stand beside such a word in a column of nodes. Of several columns, the first is taken.
_NOUNS = str.split(
    "id ids root body node nodes vertex key uid uuid name label neuron cell synaptic syn gene "
    "symbol protein term concept class module package pkg file function task job step item team "
    "player user account page url uri iri paper variable var entity station state index idx code "
    "number no pt edge model"
)
_RANK_OF_GLUED_NOUNS = 99  # as in nodeid, which comes after any single one of those
# Beside a word for an end, these make the column a property of that end, as in source_type.
_PROPERTIES = _set(
    "time date datetime timestamp ts year month day hour at valid effective type kind category "
    "port pos position x y z lat lon lng latitude longitude line col column offset version "
    "rank age size degree rating elo seed goals pts color colour is has"
)
# Beside a column of nodes, one of these names each node's parent, or what it depends on.
_PARENTS = _set("parent parents")
_NEEDS = _set("depends dependson dependency dependencies deps imports needs requires")
# A node may have none of these, so their cells may be empty.
_OPTIONAL = _PARENTS | _NEEDS | _set(
    "child children ancestor superclass subclassof isa broader hypernym manager boss supervisor "
    "reports reportsto predecessor successor prerequisite prereq upstream downstream "
    "predecessors successors prerequisites prereqs"
)  # fmt: skip
# Tools disagree on which end these are.
_CONTESTED = _set("head tail by")
# What people and programs write in a cell in place of nothing.
WORDS_FOR_NOTHING = _set(r"NA N/A n/a #N/A <NA> nan NaN NULL null None none \N -")

_USUAL_WEIGHTS = ("weight", "edgeweight", "importance", "syncount")
# Weights that add up where a pair has several rows.
_AMOUNTS = _set(
    "synapses synapse syn nsyn count counts cnt n num frequency freq amount flow volume wins votes "
    "calls citations contacts connections"
)
_WEIGHTS = _AMOUNTS | _set(
    "weight weights wt wgt w score scores value strength importance confidence probability prob "
    "coefficient coef coeff beta capacity margin"
)
# Beside a word for a weight, these make it another number, as in coef_se.
_NOT_WEIGHTS = _set("p q e id ids rank type date year time index std sd se error err fdr")
# These may only say where an edge was seen, as a database's column "method" does.
_EVIDENCE = _set(
    "experiment dataset study species strain stage context method algorithm seed batch run"
)
# These name a group beside other words too, as in cluster_leiden.
_PLAIN_GROUPS = _set(
    "group subgroup cluster condition cond participant patient session cohort genotype treatment"
)
_GROUPS = _EVIDENCE | _PLAIN_GROUPS | _set(
    "graph network subject subj sub individual animal mouse donor sample specimen trial replicate "
    "rep repetition tissue organ celltype cellline cellstate timepoint visit wave epoch window "
    "band scenario bootstrap fold iteration"
)  # fmt: skip
_GRAPHS = ("graph", "graphid", "graphname", "network")
_DIRECTIONS = _set(
    "direction directionality orientation arrow arrows reverse reversed directed undirected "
    "bidirectional bidirected mutual oneway symmetric reciprocal flip flipped inverted swapped"
)
# Whatever its name, a column of nothing but these is about direction.
DIRECTION_VALUES = _set(
    "in out incoming outgoing inbound outbound both forward fwd backward bwd reverse reversed rev"
)
# A matrix's row or column of such a name describes the nodes, and is none of them.
_STATISTICS = _set(
    "mean average avg median max min sd std degree indegree outdegree centrality rank rating elo"
)
_TIES = _set(
    "tie tied ties draw drawn equal both neither none nobody bothbad x d na 1/2-1/2 ½-½ 0.5"
)
_FIRST_WINS = _set("first left 1-0 w win won")
_SECOND_WINS = _set("second right 0-1 l loss lost")
# Attributes whose numbers only say how to draw an edge, as Graphviz and NetworkX call them.
DRAWING = _set(
    "arrowsize arrowhead arrowtail penwidth minlen len constraint fontsize color fontcolor "
    "fillcolor labelangle labeldistance labelfontsize samehead sametail showboxes layer headport "
    "tailport headlabel taillabel"
)
# Words that a header has, and a node's name hardly does.
_HEADER_WORDS = _END_WORDS | _OPTIONAL | _WEIGHTS | _CONTESTED | frozenset(_NOUNS) | _set(
    "on of with type kind category relation relationship predicate interaction link neighbor "
    "neighbour partner friend person employee course component service dep blocks blocked uses "
    "predator prey mentor student teacher author rank points degree year size mean average "
    "required used owner owned member mother father issue ticket influencer regulates "
    "animal species eats library libraries calls cites follows beats includes contains links "
    "points references precedes affects"
)  # fmt: skip

HOLDS_P_VALUES = "holds p-values, which are smaller for a stronger edge, and so are no weights"

_TOTAL = re.compile(
    r"(grand|row|col|column|in|out)?(total|sum|summe|somme|suma|totale|totaal|gesamt|margin)s?"
    r"(ergebnis|général|general|in|out)?:?|\(?all\)?|σ|∑|合計|总计|итого|"
)
# What pandas, R, polars, Spark and Arrow call columns that have no names, before the number.
_UNNAMED = ("", "V", "X", "X.", "column_", "column", "col", "_c", "f")

_MAX_NAME_LENGTH = 100  # longer names are cut, and longer words not split, to keep matching quick
_MAX_GLUED_LENGTH = 30


def _any_of(choices: Iterable[str]) -> str:
    return "(?:" + "|".join(sorted(choices)) + ")"


_CAMEL_CASE_JOINT = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_NO_JOINTS = str.maketrans("", "", "_.-")
_NOUN = _any_of(_NOUNS)
_GLUED_NOUNS = re.compile(f"{_NOUN}+")  # nodeid
_GLUED_END = re.compile(f"({_NOUN}*)({_any_of(_END_WORDS)})({_NOUN}*)")  # fromnodeid
_GLUED_WEIGHT = re.compile("(?:n|num|total|edge|syn|synapse)" + _any_of(_WEIGHTS - {"n", "w"}))


class Role(NamedTuple):
    """One way to read a name: ``post_root_id`` is the target of ``pre``, with the rest root, id."""

    family: int
    side: int  # SOURCE or TARGET
    word: int  # its position among the side's words
    rest: tuple[str, ...]

    @property
    def is_clear(self) -> bool:
        return self.family < len(_CLEAR)

    @property
    def noun_rank(self) -> int | None:
        """How surely the rest names a node, from 0 for the surest; None if some word does not."""
        if not are_nouns(self.rest):
            return None
        ranks = (_NOUNS.index(w) + 1 if w in _NOUNS else _RANK_OF_GLUED_NOUNS for w in self.rest)
        return min(ranks, default=0)


def simplified(name: object) -> str:
    """A name without case, spaces or punctuation between its words."""
    return "".join(str(name).split()).translate(_NO_JOINTS).casefold()


@lru_cache(4096)
def words(name: str) -> tuple[str, ...]:
    """A name's words in lower case, however they are joined."""
    spaced = _CAMEL_CASE_JOINT.sub(" ", name[:_MAX_NAME_LENGTH])
    found: list[str] = []
    for word in re.findall(r"[^\W_]+", spaced.casefold()):
        may_be_glued = word not in _END_WORDS and len(word) <= _MAX_GLUED_LENGTH
        glued = _GLUED_END.fullmatch(word) if may_be_glued else None
        found += filter(None, glued.groups()) if glued else [word]
    return tuple(found)


def _reads_as(pattern: str) -> Callable[[str], bool]:
    """A test of a name's words, with a space between each two."""
    match = re.compile(pattern).fullmatch
    return lambda name: match(" ".join(words(name))) is not None


def _has_one_of(choices: frozenset[str]) -> Callable[[str], bool]:
    return lambda name: not choices.isdisjoint(words(name))


mentions_an_end = _has_one_of(_END_WORDS)
is_contested = _has_one_of(_CONTESTED)
is_direction = _has_one_of(_DIRECTIONS)
is_p_value = _reads_as(
    r"(?!.*log)((.* )?([pq] ?val(ue)?s?|p ?adj\w*|fdr|fwer|bonferroni|significance)( .*)?|pr [tzf]"
    r"|[pq]( (matrix|score|corr\w*|unc\w*|perm\w*|bonf|holm|raw))?|(adj\w*|raw|\w*corrected) p)"
)
is_lag = _reads_as(
    r"(.* )?((time)?lags?\d*|lagged|delay)( .*)?|tau( min| max)?|(time )?shift|time offset"
)
is_winner = _reads_as(r"(winner|winning|victor|won)( (id|name|model|team|player|side))?")
_is_result = _has_one_of(_set("result outcome preferred preference choice chosen vote verdict ftr"))
is_score = _reads_as(r"(.* )?(score|goal|point|pt|win|vote|winner)s?\d?( .*)?")
is_remark = _reads_as(r"(remark|comment|note|description|relation|relationship|interaction)s?")
_is_kind = _reads_as(r"type|kind|predicate|sign|year|date")
# Under such a name, true or false says whether the row is an edge at all.
is_presence = _reads_as(r"((is|has|edge) )?(edge|link|exists?|present|connected|adjacent)")
_is_label = _reads_as(
    r"(.* )?(ids?|key|suid|uuid|pmid|name|type|kind|code|version|year|date|datetime|timestamp|"
    r"tstamp|ts|at|port|sign|colou?r|lineno|index|idx|row|rowid|line( no| num| number)?)"
)


def are_nouns(parts: Iterable[str]) -> bool:
    return all(map(_GLUED_NOUNS.fullmatch, parts))


@lru_cache(4096)
def roles(name: str) -> tuple[Role, ...]:
    """Every way to read a name as that of an end."""
    parts = () if "/" in name else words(name)  # src/a.py and dst/a.py are nodes
    found = []
    for i, word in enumerate(parts):
        rest = parts[:i] + parts[i + 1 :]
        is_property = any(x in _PROPERTIES or (x in _WEIGHTS and x != "syn") for x in rest)
        if word not in _END_WORDS or is_property:
            continue
        for number, family in enumerate(_FAMILIES):
            for side in SOURCE, TARGET:
                if word in family[side]:
                    found.append(Role(number, side, family[side].index(word), rest))
    return tuple(found)


def own_side(name: str) -> int | None:
    """The end that a name stands for without a partner, as ``regulator`` does for the source."""
    sides = {role.side for role in roles(name) if role.is_clear and are_nouns(role.rest)}
    return sides.pop() if len(sides) == 1 else None


def referring_side(name: str) -> int | None:
    """In a table of nodes, a parent is a source, and a dependency a target."""
    parts = words(name)
    for side, markers in (SOURCE, _PARENTS), (TARGET, _NEEDS):
        rest = [word for word in parts if word not in markers and word != "on"]
        if not markers.isdisjoint(parts) and are_nouns(rest):
            return side
    return None


def side_words(first: str, second: str) -> tuple[str, str] | None:
    """The two words that make a first and a second of these names, as in model_a and model_b."""
    one, other = (words(re.sub(r"(\d+)", r" \1 ", name)) for name in (first, second))
    differing = [(x, y) for x, y in zip(one, other, strict=False) if x != y]
    if len(one) != len(other) or len(differing) != 1:
        return None
    return differing[0] if ":".join(differing[0]) in _NUMBERINGS | OPPONENTS else None


def is_header_word(name: str) -> bool:
    """Whether a name consists of words such as columns are called by."""
    parts = words(name)
    return bool(parts) and "/" not in name and _HEADER_WORDS.issuperset(parts)


def are_unnamed(names: Sequence[str]) -> bool:
    """Whether the names only count from 0 or from 1, as in 0, 1, 2 or V1, V2, V3."""
    prefix = names[0][:-1] if names else ""
    if not names or prefix not in _UNNAMED or not names[0].endswith(("0", "1")):
        return False
    return all(name == f"{prefix}{i}" for i, name in enumerate(names, int(names[0][-1])))


def may_be_empty(name: str) -> bool:
    """Whether a node may have nothing in this column, as a root has no parent."""
    parts = words(name)
    return not _OPTIONAL.isdisjoint(parts) or "".join(parts) in _OPTIONAL


def usual_weight(names: Sequence[str]) -> str | None:
    """The name that is weight, or what a well-known tool calls it."""
    spelt = {simplified(name): name for name in reversed(names)}
    return next((spelt[name] for name in _USUAL_WEIGHTS if name in spelt), None)


def is_weight(name: str) -> bool:
    """Whether numbers under this name are weights, unless another column has a better claim."""
    parts = set(words(name))
    if parts & (_END_WORDS - {"effect"}) or parts & _NOT_WEIGHTS:  # an effect size is a weight
        return False
    return bool(parts & _WEIGHTS) or any(map(_GLUED_WEIGHT.fullmatch, parts))


@lru_cache(4096)
def is_amount(name: str) -> bool:
    parts = words(name)
    return not _AMOUNTS.isdisjoint(parts) or simplified(name).endswith(("count", "synapses"))


def names_p_values(name: str) -> bool:
    """For an array or a matrix, where a single P or Q may be anything."""
    return len(name) > 1 and is_p_value(name)


def is_no_weight(name: str) -> bool:
    """Whether numbers under this name say which, when or how surely, and not how much."""
    is_label = _WEIGHTS.isdisjoint(words(name)) and _is_label(name)
    return is_label or is_p_value(name) or is_lag(name) or is_group(name) or is_direction(name)


def is_statistic(name: str) -> bool:
    """MAX and RANK in capitals are genes."""
    return not name.isupper() and not _STATISTICS.isdisjoint(words(name))


def is_no_end(name: str) -> bool:
    """Whether a column of this name describes the edge."""
    is_number = is_weight(name) or is_p_value(name) or is_lag(name)
    return _is_kind(name) or is_number or is_remark(name) or is_direction(name)


def is_graph_name(name: str) -> bool:
    return simplified(name) in _GRAPHS


def _stem(name: str) -> str:
    """Subject for subject_id, and cluster for Clusters."""
    stem = re.sub(r"(ids?|name|no|num|number|label|code|idx|index)$", "", simplified(name))
    return stem if stem in _GROUPS else stem.removesuffix("s")


def is_group(name: str) -> bool:
    """Whether a column of this name sorts the rows into graphs, as subject and cell_type do."""
    parts = words(name)
    is_of_a_node = mentions_an_end(name) or any(len(word) == 1 for word in parts)  # cluster_a
    is_measure = not _WEIGHTS.isdisjoint(parts) or "size" in parts
    has_a_group = not _PLAIN_GROUPS.isdisjoint(map(_stem, parts))
    return _stem(name) in _GROUPS or (has_a_group and not is_of_a_node and not is_measure)


def may_be_evidence(name: str) -> bool:
    return _stem(name) in _EVIDENCE


def is_outcome(name: str) -> bool:
    """Whether a column of this name may say who won."""
    return is_winner(name) or _is_result(name)


def is_tie(text: str) -> bool:
    """As in "draw" or "tie (bothbad)". An empty cell has no winner either."""
    return not text or text.casefold() in _TIES or words(text)[:1] in (("tie",), ("both",))


def winning_side(text: str, first: str, second: str) -> int:
    """1 if a text means the side in the column called ``first``, -1 if the other, or else 0."""
    own_words = side_words(first, second) or ("", "")
    sides = (1, first, own_words[0], _FIRST_WINS), (-1, second, own_words[1], _SECOND_WINS)
    for sign, name, word, usual in sides:
        initial = word[0] if word in ("home", "away") else word  # as football results have them
        is_own = simplified(text.removesuffix(".0")) in (simplified(name), word, initial)
        if text and (is_own or text.casefold() in usual):
            return sign
    return 0


def is_total(name: str) -> bool:
    """Whether a matrix's row or column of this name may hold sums. They may also have no name."""
    return _TOTAL.fullmatch(simplified(name)) is not None


def side_of_rows(text: str) -> int | None:
    r"""Which end a matrix's rows are, by a corner or a title such as ``to\from`` or ``target``."""
    parts = [w.removesuffix("s") if w[:-1] in _END_WORDS else w for w in words(text)]
    ends = [word for word in parts if word in _END_WORDS]
    axes = [word for word in parts if re.fullmatch("rows?|col(umn)?s?", word)]
    side = None
    if len(ends) == 2:
        for sources, targets in _FAMILIES:
            if ends[0] in sources and ends[1] in targets:
                side = SOURCE
            if ends[0] in targets and ends[1] in sources:
                side = TARGET
    elif len(ends) == 1:
        rest = " ".join(word for word in parts if word not in (*axes, "is", "are", "the"))
        side = own_side(re.sub(r"\b(pre|post)\b", r"\1syn", rest))
    # A corner speaks of the rows first, unless it says otherwise.
    if side is not None and axes and axes[0].startswith("col"):
        return TARGET if side == SOURCE else SOURCE
    return side
