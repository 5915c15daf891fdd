"""`make verify`: the long version of every check, as a table."""

import sys
from concurrent.futures import ProcessPoolExecutor

from tests.verification import harness
from tests.verification.checks import LONG, checks
from tests.verification.mutants import MISTAKES


def show(what, subject, p, right):
    print(f"{what:<58}{subject:<15}{p:>9.2g}  {'ok' if right else 'FAILED'}", flush=True)
    return right


def main():
    print(f"{'Reference':<58}{'Subject':<15}{'p':>9}  (fails below {harness.LEVEL:g})")
    with ProcessPoolExecutor() as pool:
        running = {key: pool.submit(check) for key, check in checks(LONG).items()}
        controls = {name: pool.submit(harness.against_mistake, name) for name in MISTAKES}
        results = [
            show(*key, p := job.result(), p >= harness.LEVEL) for key, job in running.items()
        ]
        print("\nWrong models, which must be rejected even at the quick size")
        for name, job in controls.items():
            results.append(show(name, "plain, changed", p := job.result(), p < harness.LEVEL))
    print("\nThe smallest error that is caught nine times in ten")
    for setting in ("temperature", "alpha"):
        quick, long = (harness.smallest_error(setting, scale) for scale in (1, LONG))
        print(f"{setting:<15}{quick:.1%} by the quick version, {long:.1%} by make verify")
    print(f"\n{sum(results)} passed, {len(results) - sum(results)} failed")
    return not all(results)


if __name__ == "__main__":
    sys.exit(main())
