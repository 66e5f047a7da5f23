import pytest

from aieda_core.base.errors import InputError, collect_warnings, warn
from aieda_core.base.remembering import remembered
from aieda_core.formats.source import read_text


def test_a_file_is_read_again_only_when_it_or_what_it_includes_has_changed(tmp_path):
    top, included, reads = tmp_path / "top", tmp_path / "included", []

    @remembered(2, includes=lambda _: [included])
    def read(path):
        reads.append(path)
        warn("odd", path)
        return read_text(path) + read_text(included)

    for texts, count in (("ab", 1), ("ab", 1), ("cb", 2), ("cd", 3)):
        top.write_text(texts[0])
        included.write_text(texts[1])
        with collect_warnings() as warnings:
            assert read(top) == texts
        assert (len(reads), warnings) == (count, ["top: odd"])
    top.unlink()
    with pytest.raises(InputError, match="no such file"), collect_warnings():
        read(top)
