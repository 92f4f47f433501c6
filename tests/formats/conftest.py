import pytest


@pytest.fixture(scope="module")
def put(tmp_path_factory):
    """Writes text or bytes to a file, and gives its path. One folder serves a property's many examples."""
    folder = tmp_path_factory.mktemp("files")

    def write(content, name="file.csv"):
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return folder / name

    return write
