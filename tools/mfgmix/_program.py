"""Runs the mfgmix program, and turns what it says into progress, warnings and exceptions."""
import contextlib
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Optional, Union

from ._messages import Message, is_shown, parse, raise_warnings

Options = dict[str, Any]

BAD_INPUT, STOPPED = 2, 75
SILENT_SECONDS = 3
SECONDS_TO_STOP = 10
CONFIG = "options.ini"
INSTALL = ("Fitting needs the mfgmix program, which {}. From the project's source, `run/quickstart` "
           "builds it into build/bin, and docs/install.md shows how to install it or make a Debian "
           "package. Then put it on the PATH, or name it in the environment variable MFGMIX_PROGRAM.")


def find_program() -> str:
    named = os.environ.get("MFGMIX_PROGRAM")
    found = shutil.which(named or "mfgmix")
    if not found:
        raise FileNotFoundError(INSTALL.format(f"is not at {named}" if named else "is not on the PATH"))
    return os.path.abspath(found)


def quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _config_value(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Iterable) and not isinstance(value, str):
        value = ",".join(quoted(str(item)) for item in value)
    return quoted(re.sub(r"\r\n|[\r\n]", " ", str(value)))


def write_config(options: Mapping[str, Any], folder: Path) -> None:
    """Options that are None are left out."""
    lines = [f"{key} = {_config_value(value)}\n" for key, value in options.items() if value is not None]
    (folder / CONFIG).write_text("".join(lines), encoding="utf-8", errors="surrogateescape")


class Listener:
    """Shows progress and notes as they come, and keeps the rest for the end."""

    def __init__(self, verbose: Optional[bool]) -> None:
        self.verbose = verbose
        self.redraws = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
        self._messages: list[Message] = []
        self._other: list[str] = []
        self._began, self._drawn = time.monotonic(), 0

    def hear(self, line: str) -> None:
        message = parse(line)
        if message is None:
            self._other.append(line.rstrip())
        elif message.level == "progress":
            self._show_progress(message.text())
        elif is_shown(message, self.verbose):
            self.erase()
            print(message.text(), file=sys.stderr, flush=True)
        else:
            self._messages.append(message)

    def conclude(self, code: int, checkpoint: Optional[str] = None) -> None:
        """Raises the warnings, and the exception that an exit code stands for."""
        raise_warnings(self._messages)
        error = next((message.text() for message in self._messages if message.level == "error"), None)
        if code == BAD_INPUT and error:
            raise ValueError(error)
        if code == STOPPED:
            raise TimeoutError("The fit stopped before its end. " + (
                f"Fit again to continue from {checkpoint}." if checkpoint
                else "Set `checkpoint` to keep such work."))
        if code != 0:
            ending = f"was ended by signal {-code}" if code < 0 else f"exited with code {code}"
            raise RuntimeError(error or "\n".join([f"mfgmix {ending}", *self._other[-20:]]))

    def _show_progress(self, line: str) -> None:
        is_long = time.monotonic() - self._began > SILENT_SECONDS
        if not (is_long if self.verbose is None else self.verbose):
            return
        if self.redraws:
            line = line[:shutil.get_terminal_size((120, 0)).columns - 1]
            print("\r" + line.ljust(self._drawn), end="", file=sys.stderr, flush=True)
            self._drawn = len(line)
        else:
            print(line, file=sys.stderr, flush=True)

    def erase(self) -> None:
        if self._drawn:
            print("\r" + " " * self._drawn + "\r", end="", file=sys.stderr, flush=True)
        self._drawn = 0


def _stop(process: "subprocess.Popen[str]", saving: bool) -> None:
    """Returns once the ranks are gone. A launcher must be asked: killed, it would leave them running."""
    if saving:
        # A second Ctrl-C gives up on the checkpoint.
        with contextlib.suppress(KeyboardInterrupt):
            process.send_signal(signal.SIGUSR1)
            process.communicate()
    with contextlib.suppress(KeyboardInterrupt, subprocess.TimeoutExpired):
        process.terminate()
        process.wait(SECONDS_TO_STOP)
    with contextlib.suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


@dataclass(frozen=True)
class Launch:
    """How to start the ranks."""

    n_jobs: Optional[int]
    launcher: Union[str, Sequence[str], None]
    verbose: Optional[bool]

    def _ranks(self) -> Optional[int]:
        if self.n_jobs is None:
            return None
        if not hasattr(self.n_jobs, "__index__") or self.n_jobs == 0:
            raise ValueError(f"n_jobs is {self.n_jobs!r}; give a number of ranks, or -1 for every core")
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        return self.n_jobs if self.n_jobs > 0 else max(cores + 1 + self.n_jobs, 1)

    def _prefix(self) -> list[str]:
        ranks = self._ranks()
        words = shlex.split(self.launcher) if isinstance(self.launcher, str) else list(self.launcher or [])
        if not words and ranks in (None, 1):
            return []
        first, *rest = words or ["mpirun"]
        found = shutil.which(first)
        if not found:
            raise FileNotFoundError(f"The launcher {first} was not found. Install MPI (on Debian, "
                                    "openmpi-bin), or name another with `launcher`.")
        return [os.path.abspath(found), *rest, *(["-n", str(ranks)] if ranks else [])]

    def _environment(self, alone: bool, folder: Path) -> dict[str, str]:
        """Open MPI refuses root and counts cores, not threads. Fits side by side must not all be bound
        to the first cores. One rank needs no daemon and no network, which take most of its start, but
        without a daemon all such ranks would share one session folder."""
        defaults = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
        if alone:
            defaults.update(OMPI_MCA_ess_singleton_isolated="1", OMPI_MCA_pml="ob1", OMPI_MCA_btl="self",
                            OMPI_MCA_orte_tmpdir_base=str(folder))
        elif not self.launcher:
            defaults.update(OMPI_MCA_rmaps_base_oversubscribe="1", OMPI_MCA_hwloc_base_binding_policy="none",
                            PRTE_MCA_rmaps_default_mapping_policy=":oversubscribe")
        # If Python is itself a task of some job, the program must not take itself for that task.
        of_a_task = ("PMI_", "PMIX_") + ("SLURM_",) * alone
        of_a_task += ("OMPI_",) * ("OMPI_COMM_WORLD_SIZE" in os.environ)
        return {**defaults, **{k: v for k, v in os.environ.items() if not k.startswith(of_a_task)}}

    def run(self, command: str, options: Mapping[str, Any], folder: Path) -> None:
        """Runs a command in `folder`."""
        program, prefix, listener = find_program(), self._prefix(), Listener(self.verbose)
        write_config(options, folder)
        # In a session of its own, the launcher gets one signal from us and none from the terminal.
        with subprocess.Popen(
                [*prefix, program, command, CONFIG, "--messages", "json",
                 "--progress", "bar" if listener.redraws else "lines"],
                cwd=folder, env=self._environment(not prefix, folder), stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, encoding="utf-8", errors="replace",
                start_new_session=True) as process:
            try:
                for line in process.stderr or ():
                    listener.hear(line)
                process.wait()
            except BaseException:
                _stop(process, saving=bool(options.get("checkpoint")))
                raise
            finally:
                listener.erase()
        listener.conclude(process.returncode, options.get("checkpoint"))
