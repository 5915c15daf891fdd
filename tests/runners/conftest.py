import copy

import pytest

from runners.settings import compose, configs

_COMPOSED = {}


@pytest.fixture(autouse=True)
def our_own_files_composed_once(monkeypatch):
    """Hydra takes a tenth of a second each time. A test's own files still go through it."""
    compose_groups, ours = compose._compose_groups, configs.find(None)

    def remembered(files, groups):
        if files != ours:
            return compose_groups(files, groups)
        if (key := tuple(groups.items())) not in _COMPOSED:
            _COMPOSED[key] = compose_groups(files, groups)
        return copy.deepcopy(_COMPOSED[key])

    monkeypatch.setattr(compose, "_compose_groups", remembered)
