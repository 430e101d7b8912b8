import pytest

from tradecost.runs.assembly import parts

_TARGETS = {}


@pytest.fixture(autouse=True)
def each_target_is_read_once(monkeypatch):
    """Parsing the target file is a third of an in-process run, and these tests reuse a few small files."""

    def cached(path, *context):
        key = path.read_text(), repr(context)
        if key not in _TARGETS:
            _TARGETS[key] = read(path, *context)
        return dict(_TARGETS[key])

    read = parts.target_from
    monkeypatch.setattr(parts, "target_from", cached)
