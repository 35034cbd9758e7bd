from datetime import datetime, timedelta

import pytest

from cosim.data import ProfileSettings, load_profiles
from cosim.settings import parse_settings


@pytest.fixture
def write(tmp_path):
    """Writes text, lines or bytes to a file."""

    def write(content, name="data.csv", encoding="utf-8"):
        if not isinstance(content, str | bytes):
            content = "\n".join(content) + "\n"
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


@pytest.fixture
def series(write):
    """Writes one column of cells under regular stamps. A cell of None leaves its row out."""

    def series(header, cells, minutes=60, start="2024-07-15", name="data.csv", separator=","):
        first = datetime.fromisoformat(start)
        rows = [
            f"{(first + timedelta(minutes=minutes * row)).isoformat(' ', 'minutes')}{separator}{cell}"
            for row, cell in enumerate(cells)
            if cell is not None
        ]
        return write([f"time{separator}{header}", *rows], name)

    return series


@pytest.fixture
def load():
    def load(start=None, days=None, **settings):
        return load_profiles(parse_settings(ProfileSettings, settings, "test"), start, days)

    return load
