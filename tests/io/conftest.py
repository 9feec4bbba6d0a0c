import pytest


@pytest.fixture
def saved(tmp_path):
    def save(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


def pytest_make_parametrize_id(val):
    return "bytes" if isinstance(val, bytes) else None
