import pytest

from benchctl.formats.reader import Reader, ReadOptions


@pytest.fixture
def saved(tmp_path):
    """Writes text or bytes exactly as given."""

    def save(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def table(saved):
    return lambda content, **options: Reader(ReadOptions(**options)).table(saved(content))
