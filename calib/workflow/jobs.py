"""Run each job in a process of its own, with no shell.

Importing the libraries takes longer than most jobs do. So on Linux they are imported once, in a
server from which each job is forked. Elsewhere each job starts afresh.
"""

import multiprocessing
import os
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any, NamedTuple

from calib.errors import CalibError

_INTERRUPTED = 130
_CONTEXT: Any = multiprocessing.get_context("forkserver" if sys.platform == "linux" else "spawn")


class Message(NamedTuple):
    """From a job. Its `kind` is status, say, alert or error."""

    kind: str
    text: str


class JobError(Exception):
    """A job failed, and has said why."""


def _perform(rule: str, study: str, threads: int, send: Callable[[Message], None]) -> bool:
    from calib.stages.runner import Listener
    from calib.workflow.tasks import perform

    def sender(kind: str) -> Callable[[str], None]:
        return lambda text: send(Message(kind, text))

    warnings.showwarning = lambda text, *_, **__: send(Message("alert", f"warning: {text}"))
    try:
        perform(rule, study, threads, Listener(*map(sender, Listener._fields)))
    except CalibError as error:
        send(Message("error", str(error)))
    except Exception:
        send(Message("error", traceback.format_exc()))
    else:
        return True
    return False


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent
    wait([parent.sentinel])
    os._exit(_INTERRUPTED)


def _child(rule: str, study: str, threads: int, connection: Connection) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    lock = threading.Lock()

    def send(message: Message) -> None:
        with lock:
            connection.send(message)

    code = _INTERRUPTED
    with suppress(KeyboardInterrupt):
        code = 0 if _perform(rule, study, threads, send) else 1
    os._exit(code)  # without waiting for threads that are still solving


class Jobs:
    """The jobs of one Snakemake process. `show` gets each job's study and its messages."""

    def __init__(self, show: Callable[[str, Message], None], forking: bool) -> None:
        self.show, self.forking = show, forking
        self.interrupted = False
        if sys.platform == "linux":
            # A child also runs the script that started Snakemake, as a module.
            _CONTEXT.set_forkserver_preload(["snakemake.cli", "calib.workflow.preload"])

    def stop_on_ctrl_c(self) -> None:
        """Snakemake alone would wait for the running jobs."""

        def stop(number: int, frame: Any) -> None:
            self.interrupted = True
            for process in multiprocessing.active_children():
                process.terminate()
            raise KeyboardInterrupt

        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, stop)

    def _in_a_process(
        self, arguments: tuple[str, str, int], send: Callable[[Message], None]
    ) -> bool:
        receiver, sender = _CONTEXT.Pipe(duplex=False)
        process = _CONTEXT.Process(target=_child, args=(*arguments, sender))
        with receiver, suppress(EOFError):
            with sender:
                process.start()
            if self.interrupted:
                process.terminate()
            while True:
                send(receiver.recv())
        process.join()
        if process.exitcode not in (0, 1, _INTERRUPTED) and not self.interrupted:
            cause = f"the job was killed (status {process.exitcode}), perhaps for lack of memory"
            send(Message("error", f"{cause}. Run again: finished work is kept."))
        return process.exitcode == 0

    def run(self, rule: str, study: str = "", threads: int = 1, log: str = "") -> None:
        """Do one job, and keep its messages in the file `log`."""
        path = Path(log or f"results/logs/{rule}.log")
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(b"")

        def send(message: Message) -> None:
            self.show(study or rule, message)
            with suppress(OSError), path.open("a", encoding="utf-8") as file:
                print(message.text, file=file)

        arguments = rule, study, threads
        if not (
            self._in_a_process(arguments, send) if self.forking else _perform(*arguments, send)
        ):
            raise JobError(f"{rule} failed; see {path}")
