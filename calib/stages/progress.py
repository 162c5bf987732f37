"""Show that long work is going on."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

#: Seconds before anything shows, and between lines where one line cannot be redrawn.
DELAY, SECONDS_A_LINE = 1.0, 10.0


def is_interactive() -> bool:
    """Whether a line can be redrawn: in a terminal or in a notebook."""
    return sys.stderr.isatty() or "ipykernel" in sys.modules


@contextmanager
def showing(work: str) -> Iterator[Callable[[str], None]]:
    """Show `work` with the time so far. The block gets a function that adds its latest status."""
    latest, done, interactive = [work], threading.Event(), is_interactive()

    def status(text: str) -> None:
        latest[0] = f"{work}: {text}"

    def show() -> None:
        options = {"bar_format": "{desc} [{elapsed}]", "leave": False, "delay": DELAY}
        with tqdm(disable=not interactive, miniters=0, **options) as line:
            while not done.wait(DELAY / 2 if interactive else SECONDS_A_LINE):
                if interactive:
                    line.set_description_str(latest[0], refresh=False)
                    line.update(0)
                else:
                    print(latest[0], file=sys.stderr, flush=True)

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield status
    finally:
        done.set()
        thread.join()
