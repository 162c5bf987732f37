"""Run each job in a process of its own, with no shell."""

import multiprocessing
import os
import signal
import threading
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

from calib.errors import CalibError
from calib.problem.parallel import JOB, end_with_parent
from calib.workflow.plan import Task
from calib.workflow.server import CONTEXT, prepare_server

#: By the number of the signal that ended a job.
_ENDS = {
    9: "the job was killed, perhaps for lack of memory",
    **dict.fromkeys((4, 6, 7, 11), "the job crashed in compiled code"),
}


class Message(NamedTuple):
    """From a job. Its `kind` is error, or a field of `Listener`."""

    kind: str
    text: str


class JobError(Exception):
    """A job failed, and has said why."""


def _perform(task: Task, send: Callable[[Message], None]) -> bool:
    def sender(kind: str) -> Callable[[str], None]:
        return lambda text: send(Message(kind, text))

    warnings.showwarning = lambda text, *_, **__: send(Message("alert", f"warning: {text}"))
    try:
        # Imported here, so that a library that cannot be imported gives its own error.
        from calib.stages.runner import Listener
        from calib.workflow.tasks import perform

        perform(task, Listener(*map(sender, Listener._fields)))
    except CalibError as error:
        send(Message("error", str(error)))
    except Exception:
        send(Message("error", traceback.format_exc()))
    else:
        return True
    return False


def _child(task: Task, connection: Connection) -> None:
    """Its last message is whether the job succeeded."""
    end_with_parent()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    lock = threading.Lock()

    def send(message: Message | bool) -> None:
        with lock:
            connection.send(message)

    succeeded = False
    with suppress(KeyboardInterrupt):
        succeeded = _perform(task, send)
    with suppress(KeyboardInterrupt, OSError):
        send(succeeded)
    os._exit(0)  # without waiting for threads that are still solving


class Jobs:
    """The jobs of one Snakemake process. `show` gets each job's name, study and messages."""

    def __init__(self, show: Callable[[str, str, Message], None], forking: bool) -> None:
        self.show, self.forking = show, forking
        self.interrupted = False
        prepare_server()

    def stop_on_ctrl_c(self) -> None:
        """Snakemake alone would wait for the running jobs."""

        def stop(number: int, frame: Any) -> None:
            self.interrupted = True
            for process in multiprocessing.active_children():
                process.terminate()
            raise KeyboardInterrupt

        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, stop)

    def _in_a_process(self, task: Task, send: Callable[[Message], None]) -> bool:
        """Success is not read from the exit code: `start` in another thread may have taken it."""
        receiver, sender = CONTEXT.Pipe(duplex=False)
        process = CONTEXT.Process(target=_child, args=(task, sender), name=JOB)
        with receiver, suppress(EOFError):
            with sender:
                process.start()
            if self.interrupted:
                process.terminate()
            while isinstance(message := receiver.recv(), Message):
                send(message)
            return bool(message)
        if not self.interrupted:
            process.join(1)
            cause = _ENDS.get(-(process.exitcode or 0), "the job ended without a word")
            send(Message("error", f"{cause}. Run again: finished work is kept."))
        return False

    def run(self, task: Task, log: Path) -> None:
        """Do one job, and keep its messages in the file `log`."""
        with suppress(OSError):
            log.parent.mkdir(parents=True, exist_ok=True)
            log.write_bytes(b"")

        def send(message: Message) -> None:
            self.show(task.name, task.study, message)
            with suppress(OSError), log.open("a", encoding="utf-8") as file:
                print(message.text, file=file)

        if not (self._in_a_process if self.forking else _perform)(task, send):
            raise JobError(f"{task.name} failed; see {log}")
