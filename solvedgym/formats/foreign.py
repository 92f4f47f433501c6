"""Formats that are not read, so that an error can name them."""

import re

from solvedgym.core.errors import InvalidModel

_AS_CSV = "Save the table as CSV or .xlsx."
_AS_GRAPHML = "Save the graph as GraphML, or as an edge list with weights."
_UNPACK = "Unpack it, or use gzip."

_BINARY = {
    rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis": ("an OpenDocument file (.ods)", _AS_CSV),
    rb"PK\x03\x04.{26}[^/]{1,200}\.npy": ("a NumPy archive (.npz)", _AS_CSV),
    rb"\xd0\xcf\x11\xe0": ("an old (.xls) or password-protected Office workbook", _AS_CSV),
    rb"\xfd7zXZ": ("compressed with xz", _UNPACK),
    rb"BZh\d1AY": ("compressed with bzip2", _UNPACK),
    rb"\x28\xb5\x2f\xfd": ("compressed with Zstandard", _UNPACK),
    rb"7z\xbc\xaf": ("a 7-Zip archive", _UNPACK),
    rb".{257}ustar[\0 ]": ("a tar archive", _UNPACK),
    rb"PAR1\x15": ("a Parquet file", _AS_CSV),
    rb"ARROW1\0": ("a Feather (Arrow) file", _AS_CSV),
    rb"\x93NUMPY": ("a NumPy array (.npy)", _AS_CSV),
    rb"\x89HDF": ("an HDF5 file", _AS_CSV),
    rb"\x80[\x02-\x05]": ("a Python pickle", f"Loading one can run code. {_AS_CSV}"),
    rb"RD[AX]\d\n|X\n\0\0\0": ("an R data file (.rds, .RData)", _AS_CSV),
    rb"MATLAB \d\.\d MAT": ("a MATLAB file (.mat)", _AS_CSV),
    rb"SQLite format 3\0": ("an SQLite database", _AS_CSV),
    rb"<stata_dta>|[\x71-\x73][\x01\x02]\x01\0": ("a Stata file (.dta)", _AS_CSV),
    rb"\$FL[23]@": ("an SPSS file (.sav)", _AS_CSV),
    rb"%PDF-": ("a PDF document", _AS_CSV),
}
_TEXT = {
    r"%%MatrixMarket": ("a Matrix Market file", _AS_CSV),
    r"(?:<\?xml[^>]*>\s*)?<gexf": ("a GEXF file", _AS_GRAPHML),
    r"(?:Creator .*\s+)?(?:Version .*\s+)?graph\s*\[\s": ("a GML file", _AS_GRAPHML),
    r'(?:strict )?(?:di)?graph\b[ \w"]*\s?\{\s': ("a Graphviz DOT file", _AS_GRAPHML),
    r"\*(?i:network|vertices) ": ("a Pajek file", _AS_GRAPHML),
    r"#.*\n# GMT .*\n#": ("a NetworkX adjacency list", _AS_GRAPHML),
    r">>(?:graph|sparse)6<<": ("a graph6 or sparse6 file", _AS_GRAPHML),
    r"LEDA\.GRAPH": ("a LEDA file", _AS_GRAPHML),
    r'EFG \d [RD] "': ("a Gambit game in extensive form (.efg)", "Export it in strategic form, as .nfg."),
    r"(?i:<!doctype html|<(?:html|table)[\s>])": ("an HTML page", _AS_CSV),
    r"\\(?:begin\{|documentclass)": ("LaTeX", _AS_CSV),
    r"(?i:@relation )": ("an ARFF file", _AS_CSV),
}
# These have no mark of their own, so the name counts only once reading has failed.
_SUFFIXES = {".yaml": "YAML", ".yml": "YAML", ".toml": "TOML"}


def _unread(name: str, kind: str, remedy: str) -> InvalidModel:
    return InvalidModel(f"{name} is {kind}, a format that is not read. {remedy}")


def refuse_foreign_bytes(data: bytes, name: str) -> None:
    for mark, (kind, remedy) in _BINARY.items():
        if re.match(mark, data, re.DOTALL):
            raise _unread(name, kind, remedy)
    if data.startswith(b"PK\x03\x04"):
        if b"xl/workbook.bin" in data:
            raise _unread(name, "a binary workbook (.xlsb)", _AS_CSV)
        if b"xl/workbook.xml" in data:
            raise InvalidModel(f"{name} is a workbook, and no table can hold this problem. Give it as JSON.")
        raise _unread(name, "a zip archive or a damaged workbook", "Unpack it, or save it again.")


def refuse_foreign_text(text: str, name: str) -> None:
    start = text[:2000].lstrip()
    for mark, (kind, remedy) in _TEXT.items():
        if re.match(mark, start):
            raise _unread(name, kind, remedy)


def refuse_foreign_suffix(suffix: str, name: str) -> None:
    if suffix in _SUFFIXES:
        raise _unread(name, _SUFFIXES[suffix], "Give the keywords as JSON.") from None
