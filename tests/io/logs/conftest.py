import pytest

from thermid.errors import InputError
from thermid.io.logs import LogOptions, read_log


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as a log. The columns are temperatures unless given with their unit."""

    def read(content, columns=("TC1", "TC2"), **options):
        path = tmp_path / "log.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        columns = [column if isinstance(column, tuple) else (column, "K") for column in columns]
        return read_log(path, columns, LogOptions(**options))

    return read


@pytest.fixture
def refusal(read):
    """The message with which a log is refused."""

    def refusal(*arguments, **options):
        with pytest.raises(InputError) as caught:
            read(*arguments, **options)
        assert "log.csv" in str(caught.value)
        return str(caught.value)

    return refusal
