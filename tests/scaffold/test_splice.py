from difflib import SequenceMatcher
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calib.errors import InputError
from calib.files.yaml import parse_yaml, read_yaml
from calib.scaffold.entries import Entry, lines_of
from calib.scaffold.splice import spliced

SHIPPED = (Path(__file__).parents[2] / "config" / "config.yaml").read_text(encoding="utf-8")
NEW = {
    "datasets": Entry("new", (Entry("file", "é 病 😀.csv", "why"), Entry("sum", True))),
    "studies": Entry("new", (Entry("free", (Entry("b", [1e-9, 2.5], "why"),), "why"),)),
}
LAYOUTS = {
    "shipped": SHIPPED,
    "nothing": "",
    "only a comment": "# mine",
    "only a marker": "---\n# mine\n",
    "no sections": "seed: 1  # mine",
    "empty sections": "datasets:  # one\n\n# two\nstudies:",
    "reversed": "studies:\n    a: 1\ndatasets:\n    b:\n        c:\nseed: 2\n",
    "indented": "  datasets:\n    a: 1\n  seed: 1\n",
    "markers": "%YAML 1.2\n---\n'datasets':\n  a: 1\n...\n",
    "braces": "datasets: {a: {b: 1}}  # one\nstudies: {\n  c: 1,  # two\n}\n",
    "comment in braces": "datasets: {  # one\n}\n",
    "json": '{"seed": 1, "datasets": {"a": {"b": [1]}}, "studies": {}}',
    "json without sections": "{}",
    "anchors": "datasets: &all\n  a: &a {b: 1}\n  c:\n    <<: *a\nstudies:\n  d: *a\n",
    "long text": "datasets:\n  a:\n    b: |\n      x\n      # y\n\nstudies:\n  c: >-\n    z\n",
    "tabs": "datasets:\t# one\n  a:\t1\t\n\t\nstudies:\n",
}


def added(tmp_path, before):
    path = tmp_path / "config.yaml"
    path.write_bytes(before)
    old = read_yaml(path) or {}
    path.write_bytes(after := spliced(before, path, NEW))
    assert read_yaml(path) == old | {
        "datasets": (old.get("datasets") or {}) | {"new": {"file": "é 病 😀.csv", "sum": True}},
        "studies": (old.get("studies") or {}) | {"new": {"free": {"b": [1e-9, 2.5]}}},
    }
    return after


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_byte_stays(tmp_path, layout, newline):
    before = LAYOUTS[layout].replace("\n", newline).encode()
    after = added(tmp_path, before)
    rest = iter(after)
    assert all(byte in rest for byte in before)
    assert after.count(b"# why") == 3
    if newline.encode() in before:
        assert not {*b"\r\n"} & {*after.replace(newline.encode(), b"")}


def test_the_shipped_config_gains_two_runs_of_whole_lines(tmp_path):
    after = added(tmp_path, SHIPPED.encode()).decode()
    changes = SequenceMatcher(None, SHIPPED.splitlines(), after.splitlines()).get_opcodes()
    assert [change[0] for change in changes] == ["equal", "insert", "equal", "insert"]


@pytest.mark.filterwarnings("ignore:.*not all UTF-8")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252", "gbk"])
def test_the_encoding_stays(tmp_path, encoding):
    comment = "# 乙型肝炎的发病数" if encoding == "gbk" else "# année"
    before = f"{comment}\r\ndatasets:\r\n".encode(encoding)
    assert added(tmp_path, before).startswith(before)


@pytest.mark.parametrize("nothing", ["{}", "{ }", "null", "~"])
def test_the_mark_of_an_empty_section_gives_way(tmp_path, nothing):
    after = added(tmp_path, f"datasets: {nothing}  # mine\nstudies: {nothing}".encode())
    assert after.startswith(b"datasets:  # mine\n  new:\n")


def test_comments_stay_with_what_they_describe(tmp_path):
    before = "datasets:\n  a:\n    b: 1\n    # c: 2\n\n# Mine.\nstudies:\n"
    after = added(tmp_path, before.encode()).decode()
    assert after.index("# c: 2") < after.index("new:") < after.index("# Mine.\nstudies:")


def test_a_layout_in_which_more_would_change_is_refused_with_the_lines_to_add():
    with pytest.raises(InputError, match="Add these yourself:\ndatasets:\n  new:"):
        spliced(b"datasets: &a\n  b: 1\nstudies: *a\n", Path("config.yaml"), NEW)


WORDS = ["null", "True", "2020", "1e3", "0x1", "2020-01-01", "a: b", "a #b", "*a", "!a", "a,b", "~"]


@settings(derandomize=True, deadline=None, database=None)
@given(st.text(max_size=30) | st.sampled_from(WORDS), st.booleans())
def test_any_text_reads_back_as_itself(text, braces):
    lines = lines_of([Entry("a", (Entry(text, {text: [text]}, "why"),))], braces=braces)
    assert len(lines) == 2 + braces
    assert parse_yaml("\n".join(lines), "test") == {"a": {text: {text: [text]}}}
