import pytest

from sofcrd.engine.methods import METHODS
from sofcrd.examples import example_path


@pytest.fixture(params=METHODS)
def method(request):
    return request.param


@pytest.fixture
def edited(tmp_path):
    """Writes a bundled example with the first `old` replaced by `new`."""

    def write(name, old="", new=""):
        text = example_path(name).read_text("utf-8")
        assert old in text
        path = tmp_path / f"{name}.toml"
        path.write_text(text.replace(old, new, 1), "utf-8")
        return path

    return write
