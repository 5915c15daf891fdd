import copy

import pytest

from runners.settings import compose, configs

_COMPOSED = {}


@pytest.fixture(autouse=True)
def our_own_files_composed_once(request, monkeypatch):
    """Hydra takes a tenth of a second each time. Slow tests and a test's own files still use it."""
    if request.node.get_closest_marker("slow"):
        return
    compose_groups, ours = compose._compose_groups, configs.find(None)

    def remembered(files, groups):
        if files != ours:
            return compose_groups(files, groups)
        if (key := tuple(groups.items())) not in _COMPOSED:
            _COMPOSED[key] = compose_groups(files, groups)
        return copy.deepcopy(_COMPOSED[key])

    monkeypatch.setattr(compose, "_compose_groups", remembered)
