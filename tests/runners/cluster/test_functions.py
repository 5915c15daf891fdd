import cloudpickle

from runners.cluster.functions import functions_by_value
from runners.grid_checks import build_grid


def hill(density):
    return density * (1 - density)


def test_a_function_travels_by_value_until_the_last_of_two_sweeps_ends():
    grid = build_grid({"utility_shape": hill}, 1, "final")
    first, second = functions_by_value(grid), functions_by_value(grid)
    first.__enter__()
    with second:
        first.__exit__(None, None, None)
        assert __name__ in cloudpickle.list_registry_pickle_by_value()
    assert __name__ not in cloudpickle.list_registry_pickle_by_value()
