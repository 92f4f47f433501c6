"""Keywords in JSON, and a TabularMDP's also in NumPy's .npz."""

import io
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from solvedgym.core.errors import InvalidModel, TooLarge, shown
from solvedgym.core.limits import limits
from solvedgym.core.model import Model
from solvedgym.formats.json_data import parse_keywords, read_keywords, write_json
from solvedgym.formats.text import as_text, read_bytes, suffix
from solvedgym.models.process.tabular import SPARSE_KEYS, TabularMDP


def read(path: Path) -> dict[str, Any]:
    return read_keywords(path)


def read_tables(path: Path) -> dict[str, Any]:
    data = read_bytes(path)
    keywords = (
        _arrays(data, path) if data.startswith(b"PK") else parse_keywords(as_text(data, str(path)), path)
    )
    if "transitions" not in keywords and (lists := keywords.keys() & set(SPARSE_KEYS)):
        keywords["transitions"] = {key: keywords.pop(key) for key in lists}
    if keywords.get("transitions") is None:
        raise InvalidModel(f'{path} has no "transitions". It holds {shown(list(keywords))}.')
    return keywords


def _arrays(data: bytes, path: Path) -> dict[str, Any]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            limits.require(
                "memory", 3 * sum(each.file_size for each in archive.infolist()), f"Reading {path}"
            )
            arrays = {
                name.removesuffix(".npy"): np.lib.format.read_array(archive.open(name), allow_pickle=False)
                for name in archive.namelist()
            }
    except TooLarge:
        raise
    except Exception as error:  # zipfile, zlib and NumPy each fail in ways of their own
        raise InvalidModel(
            f"{path} is not an .npz file of numeric arrays: {shown(error)}. Write it with numpy.savez."
        ) from None
    return {name: array if array.ndim else array.item() for name, array in arrays.items()}


def write(model: Model, path: Path) -> None:
    if suffix(path) != ".json":
        raise InvalidModel(f"This problem is written only as JSON. Name the file *.json, not {path}.")
    write_json(path, model.to_data())


def describe(model: Model) -> str:
    if isinstance(model, TabularMDP):
        states, actions = model.rewards.shape
        return (
            f"{states:,} states, {actions:,} actions, horizon {model.horizon:,}, discount {model.discount:g}"
        )
    process = model.process()
    return f"{process.actions} actions, {process.low.size} features"
