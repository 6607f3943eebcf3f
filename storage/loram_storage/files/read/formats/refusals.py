"""Formats that loram does not read, known by how they start, so that a refusal can name them."""

import re

from loram import InputError
from loram_storage.files.read.failures import EXPORT_ADVICE, NotAGraph, unread_format

# Any number of blanks, and of lines that start with # or %.
COMMENTS = r"(?>\s++|[#%][^\n]*+)*+"
_TITLE = r"(?:[^\n]*+\n){1,5}?\s*+"
_UNREAD = f"which loram does not read; {EXPORT_ADVICE}"

_BINARY = {
    rb"\x80[\x02-\x05]": "a pickle, which could run code; save the graph as .npz or CSV",
    rb"\xd0\xcf\x11\xe0": "an .xls or encrypted workbook; save it as plain .xlsx or CSV",
    rb"\x89HDF": "HDF5; write it as zarr or .npz",
    rb"\xfd7zXZ|BZh\d1AY|\x28\xb5\x2f\xfd": "compressed, but not with gzip; decompress it first",
    rb"MATLAB 7\.3 MAT": "a MATLAB 7.3 file, which is HDF5; save it with save(..., '-v7')",
    rb"FEA1\x00": "Feather version 1; write it as version 2, or as Parquet",
    rb"%PDF-\d": f"a PDF document, {_UNREAD}",
    rb"SQLite format 3\x00": f"an SQLite database, {_UNREAD}",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a[\x00-\xff]{0,8}\x00": f"a picture, {_UNREAD}",
    rb"RD[XA][23]\n|X\n\x00\x00\x00[\x02\x03]": f"R data, {_UNREAD}",
    rb"(?s).{257}ustar[\x00 ][\x000 ]{2}|7z\xbc\xaf|Rar!\x1a": "an archive; unpack it",
}
_MATLAB_4 = rb"(?s)..\x00\x00.{16}[A-Za-z]\w*\x00"
BY_SIGNATURE = {
    "a Mermaid diagram": (
        r"\s*+(?>%%[^\n]*+\s++|```mermaid\s++|---\n(?:[^\n]*+\n){1,20}?---\s++)*+"
        r"(?:(?:graph|flowchart)[ \t]++(?:T[DB]|BT|LR|RL)[ \t]*+[;\n]"
        r"|(?:flowchart|(?:sequence|class|state|er)Diagram(?:-v2)?)[ \t]*+\n)"
    ),
    "JSON under a comment": (
        r'(?>\s++|(?://|#)[^\n]*+|/\*(?s:.*?)\*/)++[\[\s]*+\{\s*+"[^"]*+"\s*+:'
    ),
    "a model's formulas ('y ~ x')": COMMENTS + r"[\w.]++ ++=?~~? ++[\w.(]",
    "Airflow's notation ('a >> b')": COMMENTS + r"(?:[\w.]++|\[[^\]\n]++\]) ++(?:>>|<<) ++[\w\[]",
    "the text of a Sankey diagram ('a [3] b')": (
        r"(?>\s++|(?://|#)[^\n]*+)*+(?:[^\[\n,\t]++(?<= )\[[\d.]++\] [^\[\n]++\s*+){2}"
    ),
    "a PlantUML diagram": r"\s*+@start(?:uml|dot|mindmap)\b",
    "RDF (Turtle or N-Triples)": (
        COMMENTS + r"(?:(?:@prefix|PREFIX)\s++[\w.-]*+:\s*+<|(?:@base|BASE)\s++<"
        r"|(?:<[^>\s]++>|_:\w++)\s++(?:<\w++:[^>\s]++>|a)\s++[^\n]*[.;][ \t]*+(?:\n|\Z))"
    ),
    "OWL": COMMENTS + r"(?:Prefix|Ontology)(?:\(\s*+[\w-]*+[:<]|:\s++(?:[\w-]*+:\s*+)?<)",
    "YAML": r"\s*+(?:%YAML|---[ \t]*+\n\s*+(?:-\s|[\w-]++:[ \t]*+\n))",
    "UCINET's DL": r"(?i)\s*+dl[\s,]++n\s*+=",
    "GUESS's GDF": r"(?i)\s*+nodedef>",
    "Tulip's TLP": r"\s*+\(tlp\s",
    "a LEDA graph": COMMENTS + r"LEDA\.GRAPH\n",
    "a DAGitty model": r"\s*+(?:dag|pdag|mag|pag)\s*+\{\s",
    "a sparse matrix in Octave's text": r"(?:#[^\n]*+\n){1,5}?# type: sparse",
    "a document (RTF or PostScript)": r"\{\\rtf|%!PS",
    "a Bayesian network in BIF": (
        r"(?>\s++|//[^\n]*+|/\*(?s:.*?)\*/)*+"
        r'(?:network\s++(?:"[^"]*+"|[^\s{]++)?\s*+\{(?!\w++\})|variable\s++\S++\s*+\{\s*+type\s)'
    ),
    "a Bayesian network in Hugin's NET or in DSC": (
        COMMENTS + r'(?:net\s*+\{(?!\w++\})|belief network\s++")'
    ),
    "a bnlearn model string": r"\s*+(?>\[[^\[\]\s]++\]){2,}+\s*+\Z",
    "PrefLib's list of ballots or matches": (
        r"(?:\s*+#[^\n]*+\n){0,20}?\s*+# (?:NUMBER ALTERNATIVES|ALTERNATIVE NAME \d++):"
        r"|\s*+# (?:FILE NAME: \S++\n# TITLE|DATA TYPE: (?:[st]o[ci]|wmd|cat)\b)"
        r"|\d++\n1,[^\n]++\n2,[^\n]++\n(?>\d++,[^,\n]++\n)*+(?:\d++,){2}\d++\n\d++,[\d{]"
    ),
    "Matrix Market under a title": _TITLE + "%%MatrixMarket",
    "XML under a title": _TITLE + r"<\?xml ",
}
BY_ENDING = {
    ".bif": "a Bayesian network in BIF",
    ".tgf": "Trivial Graph Format (TGF)",
    **dict.fromkeys((".soc", ".soi", ".toc", ".toi", ".wmd"), "PrefLib's list of ballots"),
    **dict.fromkeys((".mmd", ".mermaid"), "a Mermaid diagram"),
    **dict.fromkeys((".ttl", ".nt", ".rdf", ".owl"), "RDF or OWL"),
    **dict.fromkeys((".cyjs", ".cx", ".cx2", ".xgmml"), "one of Cytoscape's own formats"),
    **dict.fromkeys((".g6", ".d6", ".s6"), "one of nauty's formats"),
    **{f".{name}": name.upper() for name in ("gexf", "gdf", "gxl", "tlp", "xdsl", "lgl", "dl")},
    **{f".{name}": name.upper() for name in ("graphmlz", "leda", "gt", "d2", "vna", "jgf", "n3")},
    ".dagitty": "a DAGitty model",
    ".gpickle": "a pickle",
    ".puml": "a PlantUML diagram",
}

# A branch, as pipdeptree, npm, cargo, Maven and Gradle draw it.
_TREE_BRANCH = re.compile(r"(?m)^(?:\[INFO\])?[ │|]*+(?:[├└]─|[+\\`|]-++ \w|- \S++ \[required:)")
# Python's print of a list of tuples or of a dict, or one pair in brackets on each of two lines.
_PRINTED = re.compile(
    r"\s*+(?:\[\(|\{'[^'\n]*+':"
    r"|(?:\[?[(\[<][^()\[\]<>,\n]++,[^()\[\]<>\n]++[)\]>],?[ \t]*+\n\s*+){2})"
)
_WITH_DICTIONARY = re.compile(r"(?m)^\S++ \S++ \{'(?!weight': [^,\n]*\}$)\w++': ")
# "target: needs", "key: value", "- item" or "NAME = value", but not a table's row.
_RULE = re.compile(
    r'[^\s:,;|{"]++(?> [^\s:,;|{"]++)*+ ?::?(?:\s++(?:[\[{].*|[^,;|\t]*+(?:\| [^:,;\t]*+)?))?'
    r"|- (?:[\[{].*|[^,;\t]*+)|[\w.]++ ?[:?+]?= .*"
)
_MIN_SHARE_OF_RULES = 0.8
# The tests on lines look at this many, and at this much of each.
_MAX_LINES = 400
_MAX_LINE_LENGTH = 2000


def refuse_binary(data: bytes, suffix: str) -> None:
    for magic, kind in _BINARY.items():
        if re.match(magic, data):
            may_be_a_graph = "MATLAB" in kind or "Feather" in kind
            raise (InputError if may_be_a_graph else NotAGraph)(f"it is {kind}")
    if suffix == ".mat" and not data.startswith(b"MATLAB") and re.match(_MATLAB_4, data):
        raise InputError("it is a MATLAB 4 file; save it with save(..., '-v7')")


def refuse_by_lines(data: bytes, head: str) -> None:
    """Refuse the formats without a signature, which the options may yet declare to be tables."""
    if _is_tgf(data):
        raise unread_format(BY_ENDING[".tgf"])
    if _PRINTED.match(head):
        raise unread_format(
            "a printed list, with its edges in brackets", "remove the brackets, or write it as JSON"
        )
    if _WITH_DICTIONARY.search(head, 0, _MAX_LINE_LENGTH):
        raise unread_format(
            "NetworkX's edge list with more attributes than a weight",
            "write it with write_weighted_edgelist or write_graphml",
        )
    if len(_TREE_BRANCH.findall(head, 0, _MAX_LINE_LENGTH)) > 1:
        raise unread_format("a drawn tree", "have the tool write JSON or DOT instead")


def refuse_rules(head: str) -> None:
    """Refuse a Makefile or YAML, which would otherwise be cut into a table at its spaces."""
    if ":" not in head and "- " not in head:
        return
    lines = head.replace("\\\n", " ").split("\n", _MAX_LINES)[:_MAX_LINES]
    lines = [line[:_MAX_LINE_LENGTH] for line in lines if line.strip()]
    lines = [line for line in lines if not line.lstrip().startswith("#")]
    without_recipes = [line.strip() for line in lines if not line.startswith("\t")]
    rules = sum(_RULE.fullmatch(line) is not None for line in without_recipes)
    has_keys_or_items = any(":" in line or line.startswith("- ") for line in lines)
    if has_keys_or_items and rules > _MIN_SHARE_OF_RULES * len(without_recipes):
        raise unread_format(
            "make rules or YAML ('name: ...')",
            "write one edge a line as 'a -> b', or pass --delimiter if it is a table",
        )


def _is_tgf(data: bytes) -> bool:
    """TGF lists the nodes, each with an id, then a line ``#``, then the edges between the ids."""
    divider = re.search(rb"\n#[ \t]*\n", data) if b"#" in data else None
    if divider is None:
        return False
    node_lines = [line.split() for line in data[: divider.start()].split(b"\n") if line.strip()]
    ids = {words[0] for words in node_lines}
    if not ids or len(ids) < len(node_lines) or any(name.startswith(b"#") for name in ids):
        return False
    edge_lines = data[divider.end() :].split(b"\n", _MAX_LINES)[:_MAX_LINES]
    edges = [line.split() for line in edge_lines if line.strip()]
    return bool(edges) and all(len(words) > 1 and ids.issuperset(words[:2]) for words in edges)
