"""Bad LEF and DEF files get one message with the file, the line and the cause."""

import bz2
import gzip
import lzma
import random

import pytest
import zstandard

from aieda_core import InputError
from aieda_core.base.errors import counted
from support.designs import TEXTS, load_quietly, written
from support.small_design import FILES, steps_reading, tables_before, tables_of, with_company


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("top.def", "( 4000 2000 ) S", "( 4000 2o00 ) S", "expected a number within 32 bits, found '2o00'"),
        ("top.def", "( 4000 2000 ) S", "( 4000 2000 ) UP", "expected an orientation"),
        ("top.def", "( 4000 2000 ) S", "( 4000 1e99 ) S", "within 32 bits"),
        ("top.def", "+ PLACED ( 4000 2000 )", "+ PLACD ( 4000 2000 )", "expected a keyword of COMPONENTS"),
        ("top.def", "S ;\n  - u/e", "S - u/e", "expected ';'"),
        ("top.def", "- u/s INV", "- u/s NAND", r"1 cell \(NAND\) that no LEF defines"),
        ("top.def", "- u/s INV", "- u/n INV", "a second component is named u/n"),
        ("top.def", "( fn A )", "( fn B )", r"1 cell pin \(INV/B\) that no LEF defines"),
        ("top.def", "( fn A )", "( nobody A )", "that COMPONENTS does not list"),
        ("top.def", "( fn A )", "( fn A", r"expected '\)'"),
        ("top.def", "( fs Y )", "( fn A )", r"\( fn A \) is on a second net"),
        (
            "top.def",
            "V12 FS ( * 9000 ) ( * 16600 ) drawn",
            "VA ( * 9000 ) ( * 16600 ) VB",
            r"2 vias \(VA, VB\) that no",
        ),
        ("top.def", "NEW m1 ( 2500", "NEW m9 ( 2500", r"1 layer \(m9\) that no LEF defines"),
        ("top.def", "NEW m1 ( 2500", "NEW m3 ( 2500", "which is not on its layer"),
        ("top.def", "m1 ( 100 2600 0 )", "m1 ( * 2600 )", "expected a number"),
        ("top.def", "+ NONDEFAULTRULE double", "+ NONDEFAULTRULE triple", "non-default rule"),
        ("top.def", "+ ROWCOL 2 3", "+ ROWCOL 0 3", "counts of 1 or more"),
        ("top.def", "ROW r0 unit", "ROW r0 other", r"1 site \(other\)"),
        ("top.def", '"tool"', '"tool', "quotation never ends"),
        ("cells.lef", "RECT 0.1 0.4 0.3 0.8", "RECT 0.1 0.4 0.3", "expected two points after RECT"),
        ("cells.lef", "END Y", "END Z", "expected END Y, found 'Z'"),
        ("cells.lef", "SIZE 1 BY 2 ;\n", "SIZE 1 BY 2 ", "expected ';'"),
        ("cells.lef", "LAYER m3 ;", "LAYER m7 ;", r"1 layer \(m7\) that no LEF defines"),
        ("cells.lef", "ORIGIN 1 0.5", "FOREIGN RAM 0 0 ORIGIN 1 0.5", "expected ';', found 'ORIGIN'"),
        ("cells.lef", "DIRECTION OUTPUT ;", "SHAPE ABUTMENT DIRECTION OUTPUT ;", "expected ';', found 'DIRECTION'"),
        ("cells.lef", "RECT 0.1 0.4 0.3 0.8", "RCT 0.1 0.4 0.3 0.8", "expected a statement"),
        ("cells.lef", "LAYER m3 SPACING", "stray LAYER m3 SPACING", "expected a statement"),
        ("tech.lef", "RECT -0.08", "RCT -0.08", "expected a statement"),
        ("tech.lef", "PITCH 0.4 ;", "PITCH wide ;", "expected a number, found 'wide'"),
    ],
)
def test_a_fault_is_located(tmp_path, name, old, new, cause):
    with pytest.raises(InputError, match=cause) as caught:
        load_quietly(*written(tmp_path, **{name.partition(".")[0]: (old, new)}))
    assert (caught.value.path.name, caught.value.line) == (name, TEXTS[name].partition(old)[0].count("\n") + 1)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\x7fELF\0\0\1", "binary"),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:00\n", "Git LFS pointer"),
        *((pack(TEXTS["top.def"].encode())[:-9], "cut off") for pack in (gzip.compress, bz2.compress, lzma.compress)),
        (zstandard.compress(TEXTS["top.def"].encode())[:-9], "cut off"),
    ],
    ids=range(7),
)
def test_a_file_that_is_not_text(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause) as caught:
        load_quietly(*written(tmp_path, top=content))
    assert caught.value.path.name == "top.def"


@pytest.mark.parametrize("name", FILES)
def test_every_format_refuses_what_is_no_text(tmp_path, name):
    path, text = tmp_path / name, FILES[name].read_bytes()
    for content, cause in {
        None: "no such file",
        b" \r\n": "empty",
        text + bytes(512): "binary",
        b"version https://git-lfs.github.com/spec/v1\n": "Git LFS pointer",
        gzip.compress(text)[:-4]: "cut off",
        b"\x1f\x9d\x90abc": "packed with compress",
    }.items():
        if content:
            path.write_bytes(content)
        with pytest.raises(InputError, match=cause) as caught:
            tables_of(with_company(name, path), steps_reading(name), tables_before(name))
        assert caught.value.path == path


def test_verilog_files_that_each_include_the_next_twice(tmp_path, monkeypatch):
    for level in range(41):
        (tmp_path / f"{level}.v").write_text(f'`include "{level + 1}.v"\n' * 2 if level < 40 else "// last")
    monkeypatch.setenv("AIEDA_MAX_INCLUDES", "100")
    with pytest.raises(InputError, match="AIEDA_MAX_INCLUDES"):
        load_quietly(tmp_path / "0.v", FILES["cells.lib"])


def test_a_cut_off_def_is_never_taken_for_a_whole_one(tmp_path):
    text = TEXTS["top.def"].rstrip()
    for size in [len(text) - 1, *random.Random(1).sample(range(100, len(text)), 40)]:
        with pytest.raises(InputError, match=r"cut off|expected") as caught:
            load_quietly(*written(tmp_path, top=text[:size]))
        assert caught.value.line in range(text[:size].rstrip().count("\n") - 1, text[:size].count("\n") + 2)


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.slow
def test_mutations_give_a_result_or_an_input_error(tmp_path, name):
    generator, refused = random.Random(name), 0
    for _ in range(60):
        words = TEXTS[name].split(" ")
        for _ in range(generator.choice([1, 1, 3])):
            at = generator.randrange(len(words))
            words[at : at + generator.randrange(3)] = generator.choice([[], [generator.choice(words)], ["-7"], ["0"]])
        try:
            load_quietly(*written(tmp_path, **{name.partition(".")[0]: " ".join(words)}))
        except InputError:
            refused += 1
    assert refused > 5


def test_limits_name_the_variable_that_raises_them(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="AIEDA_MAX_REPEATED_SHAPES"):
        load_quietly(*written(tmp_path, top=("ROWCOL 2 3", "ROWCOL 2000000000 2000000000")))
    with pytest.raises(InputError, match="AIEDA_MAX_REPEATED_SHAPES"):
        load_quietly(*written(tmp_path, top=("DO 2 BY 3", "DO 2000000000 BY 3")))
    monkeypatch.setenv("AIEDA_MAX_UNPACKED_BYTES", "1000")
    with pytest.raises(InputError, match="AIEDA_MAX_UNPACKED_BYTES"):
        load_quietly(*written(tmp_path))


def test_a_long_name_in_a_list_keeps_its_end():
    text = counted("net", [f"{'block/' * 50}n{number}" for number in (1, 2)])
    assert text.startswith("2 nets (block/") and "/n1, " in text and text.endswith("/n2)") and len(text) < 200
