"""What the commands share: above all, a failure ends in one message and an exit code."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from experiments.errors import UserError
from experiments.process import print_any_text


@contextmanager
def plain_failures(program: str) -> Iterator[None]:
    print_any_text()
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    except KeyboardInterrupt:
        print(
            f"\n{program}: interrupted. Finished work is saved; run the command again to go on.",
            file=sys.stderr,
        )
        sys.exit(130)
    except (UserError, OSError) as error:
        print(f"{program}: {error}", file=sys.stderr)
        sys.exit(2)
    finally:
        signal.signal(signal.SIGTERM, previous)
