import pytest

from calib.errors import InputError
from calib.files.yaml import MAX_YAML_BYTES, parse_yaml, read_yaml

TEXT = "about: Özdemir  # a note\nrates:\n  beta: 1e-9\n  N: no\n"
CONTENT = {"about": "Özdemir", "rates": {"beta": 1e-9, "N": "no"}}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_however_it_was_saved(tmp_path, encoding, line_end):
    path = tmp_path / "file.yaml"
    path.write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_yaml(path) == CONTENT


@pytest.mark.parametrize(
    ("old", "new"),
    [(": ", ":\t"), (" ", "\xa0"), ("\n", " \t\n"), ("\n", "\n\t\n"), ("  #", "\t#")],
)
def test_stray_white_space(tmp_path, old, new):
    path = tmp_path / "file.yaml"
    path.write_text(TEXT.replace(old, new), encoding="utf-8")
    assert read_yaml(path) == CONTENT


@pytest.mark.parametrize("data", [TEXT.encode("cp1252"), TEXT.encode() + b"# caf\xe9"])
def test_a_guessed_encoding_is_announced(tmp_path, data):
    path = tmp_path / "file.yaml"
    path.write_bytes(data)
    with pytest.warns(UserWarning, match="Save it as UTF-8"):
        assert read_yaml(path)["rates"] == CONTENT["rates"]


def test_aliases_and_merges():
    assert parse_yaml("a: &x {p: 1, q: 2}\nb: {<<: *x, q: 3}", "f")["b"] == {"p": 1, "q": 3}


LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}]\n" for k in range(40))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\na: 3", 'line 3: repeated key "a"'),
        ("a:\n  b: {c: 1, c: 1}", 'line 2: repeated key "c"'),
        ("a: &x {p: 1}\nb: {<<: *x, q: 1, q: 2}", 'line 2: repeated key "q"'),
        ("1: a\n1.0: b", "line 2: repeated key"),
        ("```yaml\na: 1\n```", "Remove the lines of ```"),
        ("a:\n\tb: 1", "Indent with spaces"),
        ("a: [1, 2\nb: 3", "line 2: not valid YAML"),
        ("a: 1\n---\nb: 2", "not valid YAML"),
        ("a: 2020-13-45", "not valid YAML"),
        ("%YAML 1.3\n---\na: 1", "not valid YAML"),
        ('a: !!int ""', "not valid YAML"),
        ("a: !!bool maybe", "is not allowed"),
        ("a: &x [*x]", "aliases"),
        pytest.param(LAUGHS, "aliases", id="nested aliases"),
        pytest.param(f"a: &x {'y' * 20_000}\nb: [{'*x, ' * 600}]", "aliases", id="long aliases"),
        pytest.param("[" * 100, "deeper than 30", id="depth"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=r"^f\.yaml") as caught:
        parse_yaml(text, "f.yaml")
    assert message in str(caught.value)


def test_a_file_cannot_run_code(tmp_path):
    with pytest.raises(InputError, match=r"line 1: the tag .* is not allowed"):
        parse_yaml(f"a: !!python/object/apply:os.mkdir ['{tmp_path}/made']", "f")
    assert list(tmp_path.iterdir()) == []


def test_a_large_file_is_refused(tmp_path):
    path = tmp_path / "file.yaml"
    path.write_text("#" * (MAX_YAML_BYTES + 1))
    with pytest.raises(InputError, match="too large"):
        read_yaml(path)
