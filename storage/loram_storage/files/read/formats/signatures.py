"""Which format a text is in, told by how it starts. What has no signature is a table."""

import json
import re

from loram.graph import edge_columns
from loram_storage.files.read.formats import arrows, sif
from loram_storage.files.read.formats.edges import NotAGraph, lines
from loram_storage.files.read_options import ReadOptions

HEAD_BYTES = 2**18
_GAP = r"(?:\s++|//[^\n]*+|#[^\n]*+|/\*(?s:.*?)\*/)"
_HASHES = r"(?:\s++|[#%][^\n]*+)*+"
_DOT_NAME = r'(?:"(?:[^"\\]++|\\.)*+"|[\w.-]++|<[^>]*+>)'
_SIGNATURES = {
    # A table may start "graph {a} {b}", so a short name in braces does not count.
    "dot": rf"(?i){_GAP}*+(?:strict{_GAP}++)?(?:di)?graph\b{_GAP}*+(?:{_DOT_NAME}{_GAP}*+)?"
    r"\{(?!\w++\}[ \t]++\S)",
    "gml": rf'{_HASHES}(?:[A-Za-z]\w*+\s++(?:"[^"]*+"|[\d.]++){_HASHES}){{0,20}}?graph\s*+\[[\s\]]',
    "pajek": rf"(?i){_HASHES}\*(?:vertices[ \t]++\d|network\b[^\n]*+{_HASHES}\*)",
    "obo": r"(?:\s++|[!#][^\n]*+)*+(?:format-version:[ \t]*+\d[^,;\n]*+\n"
    r"|(?:[\w-]++:[^\n]*+\s++|![^\n]*+\s++)*+\[(?:Term|Typedef|Instance)\]\s*+(?:[\w-]++:|!))",
    "tetrad": r"(?:[^\n]*+\n){0,200}?[ \t]*+Graph (?:Nodes|Edges):[ \t]*+\n"
    r"|\s*+1\. \S++ [<o-]-[>o-] \S",
    "dimacs": r"(?:\s++|c(?:[ \t][^\n]*+)?\n|[#%][^\n]*+)*+p[ \t]++(?![\d.+-]++\s)\S++"
    r"(?:[ \t]++\d++){2}[ \t]*+(?:\Z|\n\s*+(?:\Z|c\s|[ane][ \t]++\d|-?\d++[ \t]++-?\d))",
}
_EXPORT = "export its edges as CSV, GraphML or DOT"
_FOREIGN = {
    r"\s*+(?:%%[^\n]*+\s++|```mermaid\s++|---\n(?:[^\n]*+\n){1,20}?---\s++)*+"
    r"(?:(?:graph|flowchart)[ \t]++(?:T[DB]|BT|LR|RL)[ \t]*+[;\n]"
    r"|(?:flowchart|(?:sequence|class|state|er)Diagram(?:-v2)?)[ \t]*+\n)": "a Mermaid diagram",
    r'(?:\s++|(?://|#|```)[^\n]*+|/\*(?s:.*?)\*/)++[\[\s]*+\{\s*+"[^"]*+"\s*+:': (
        "JSON under a comment or a Markdown fence"
    ),
    r"\s*+@start(?:uml|dot|mindmap)\b": "a PlantUML diagram",
    _HASHES + r"(?:(?:@prefix|PREFIX)\s++[\w.-]*+:\s*+<|(?:@base|BASE)\s++<"
    r"|(?:<[^>\s]++>|_:\w++)\s++(?:<\w++:[^>\s]++>|a)\s++[^\n]*[.;][ \t]*+(?:\n|\Z))": (
        "RDF (Turtle or N-Triples)"
    ),
    _HASHES + r"(?:Prefix|Ontology)(?:\(\s*+[\w-]*+[:<]|:\s++(?:[\w-]*+:\s*+)?<)": "OWL",
    r"\s*+(?:%YAML|---[ \t]*+\n\s*+(?:-\s|[\w-]++:[ \t]*+\n))": "YAML",
    r"(?i)\s*+dl[\s,]++n\s*+=": "UCINET's DL",
    r"(?i)\s*+nodedef>": "GUESS's GDF",
    r"\s*+\(tlp\s": "Tulip's TLP",
    _HASHES + r"LEDA\.GRAPH\n": "a LEDA graph",
    r"\s*+(?:dag|pdag|mag|pag)\s*+\{\s": "a DAGitty model",
    r"(?:#[^\n]*+\n){1,5}?# type: sparse": "a sparse matrix in Octave's text",
    r"\{\\rtf|%!PS": "a document (RTF or PostScript)",
}
# "target: needs", "key: value", "- item", "NAME = value" or a recipe, but not a table's row
_RULE = re.compile(
    r'[^\s:,;|{"]++(?: [^\s:,;|{"]++)*+ ?::?(?:\s++(?:[\[{].*|[^,;|\t]*+(?:\| [^:,;\t]*+)?))?'
    r"|- (?:[\[{].*|[^,;\t]*+)|[\w.]++ ?[:?+]?= .*"
)


def format_of(head: str, suffix: str, options: ReadOptions) -> str | None:
    """The module that reads a text, or None for a table. Other formats are refused."""
    for name, signature in _SIGNATURES.items():
        if re.match(signature, head):
            return name
    if _is_json(head.lstrip()):
        return "node_link"
    for signature, kind in _FOREIGN.items():
        if re.match(signature, head):
            raise NotAGraph(f"it is {kind}, which loram does not read; {_EXPORT}")
    sample = [line[:2000] for _, line in lines(head, ("#", "//"))][:200]
    # The rest have no signature, so options that describe a table settle it.
    table = options.delimiter or options.source_column or options.graph_column
    if table or options.layout != "auto" or options.header == "yes" or not sample:
        return None
    if any(edge_columns(re.split(r"\s*[,;|\t]\s*| +", line)[:50]) for line in sample[:1]):
        return "arrows" if sample[0].split()[1:2] == ["->"] and arrows.looks_like(sample) else None
    if arrows.looks_like(sample):
        return "arrows"
    _refuse_rules(head)
    return "sif" if sif.looks_like(sample, suffix == ".sif") else None


def _is_json(head: str) -> bool:
    """A table's first name may start with a bracket, but then more follows on its line."""
    if not head.startswith(("{", "[")):
        return False
    try:
        _, end = json.JSONDecoder().raw_decode(head)
    except (ValueError, RecursionError):  # damaged, or longer than the head
        return bool(re.match(r'[\[\s]*+\{\s*+"[^"]*+"\s*+:|[\[{][ \t]*+\n|\[\s*+\[|\["', head))
    return not head[end:].partition("\n")[0].strip()


def _refuse_rules(head: str) -> None:
    rows = [row[:2000] for row in head.replace("\\\n", " ").split("\n", 400)[:400]]
    rows = [row for row in rows if row.strip() and not row.lstrip().startswith("#")]
    rules = [bool(_RULE.fullmatch(row.strip())) for row in rows if not row.startswith("\t")]
    if sum(rules) > 0.8 * len(rules) > 0 and any(":" in row or row[:2] == "- " for row in rows):
        raise NotAGraph(
            "it is make rules or YAML ('name: ...'), which loram does not read; write one edge a "
            "line as 'a -> b', or pass --delimiter if it is a table"
        )
