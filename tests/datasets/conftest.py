import pytest

from calib.datasets.read import read_series
from calib.errors import InputError


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file, exactly as given."""

    def write(content, encoding="utf-8"):
        file = tmp_path / "table.csv"
        file.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return file

    return write


@pytest.fixture
def read(save):
    return lambda content, **options: read_series(save(content), **options)


@pytest.fixture
def points(read):
    """A table's points, as a dict from label to value."""

    def of(content, **options):
        series = read(content, **options)
        return dict(zip(series.labels, series.values.tolist(), strict=True))

    return of


@pytest.fixture
def refusal(read):
    """The message with which a table is refused."""

    def of(content, **options):
        with pytest.raises(InputError) as caught:
            read(content, **options)
        return str(caught.value)

    return of
