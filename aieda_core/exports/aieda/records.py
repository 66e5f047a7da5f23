"""Nets and patches as files: one object each, or arrays of a batch."""

import os
from collections.abc import Iterable
from pathlib import Path

import polars as pl

from aieda_core.exports.nested import write_joined


def as_records(items: pl.Series) -> pl.DataFrame:
    """Return `id` and `text` of nets or patches. Only a path that is a via has the key for one."""
    text = items.struct.json_encode().str.replace_all(',"via":null', "", literal=True)
    return pl.DataFrame({"id": items.struct.field("id"), "text": text})


def write_records(chunks: Iterable[pl.DataFrame], total: int, folder: Path, noun: str, batch_size: int) -> None:
    """Write a file for each record or batch.

    The chunks have `id` and `text`, and `total` rows together. A batch is named by the positions that it holds.
    """
    folder.mkdir()
    if not batch_size:
        for chunk in chunks:
            _write_each(folder, noun, chunk)
        return
    position = 0
    for chunk in chunks:
        texts = chunk["text"]
        while len(texts):
            first = position - position % batch_size
            end = min(first + batch_size, total)
            part, texts = texts[: end - position], texts[end - position :]
            with (folder / f"{noun}_{first}_{end - 1}.json").open("ab") as file:
                file.write(b"[" if position == first else b",")
                write_joined(file, part)
                position += len(part)
                file.write(b"]" if position == end else b"")


def _write_each(folder: Path, noun: str, chunk: pl.DataFrame) -> None:
    """Write a file for each row, with half the system calls that `open` makes. They are most of this export's time."""
    for number, text in zip(chunk["id"], chunk["text"].cast(pl.Binary), strict=True):
        file = os.open(f"{folder}/{noun}_{number}.json", os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o666)
        try:
            while text:
                text = text[os.write(file, text) :]
        finally:
            os.close(file)
