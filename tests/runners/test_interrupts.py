import signal

import pytest

from runners.interrupts import uninterrupted


@pytest.mark.windows
@pytest.mark.parametrize("kind", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_waits_for_the_end_of_a_step(kind):
    steps = []
    before = signal.signal(kind, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), uninterrupted():
            signal.raise_signal(kind)
            steps.append("finished")
    finally:
        signal.signal(kind, before)
    assert steps == ["finished"]
