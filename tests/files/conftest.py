import pytest

from lingam_local._files.reading import read_table
from lingam_local._files.records import Request


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, **options):
        # The name never tells the format.
        path = tmp_path / "table.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, Request(**options))

    return write_and_read
