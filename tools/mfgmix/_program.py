"""Runs the mfgmix program, and turns what it says into progress, warnings and exceptions."""
import contextlib
import csv
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import time
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Optional, Union

Options = dict[str, Any]

BAD_INPUT, STOPPED = 2, 75
SILENT_SECONDS = 3
SECONDS_TO_STOP = 10
CONFIG = "options.ini"
INSTALL = ("Fitting needs the mfgmix program, which {}. From the project's source, `run/quickstart` "
           "builds it into build/bin, and docs/install.md shows how to install it or make a Debian "
           "package. Then put it on the PATH, or name it in the environment variable MFGMIX_PROGRAM.")
PARAMETER_OF = {"components": "n_components", "seed": "random_state", "starts": "n_init",
                "max-iterations": "max_iter", "tolerance": "tol", "weights": "sample_weight",
                **{name: name.replace("-", "_") for name in (
                    "epsilon", "family", "effort", "criterion", "weight-kind", "standard-errors",
                    "binarize", "checkpoint", "covariates", "outcomes", "groups", "cluster", "strata",
                    "method", "assignment", "feature-type", "continuous", "counts", "variances", "join",
                    "waves", "transitions")},
                "as-is": "as_is=True"}
CODES_ADVICE = r"--also-missing (?P<codes>(?:'[^']*'|\\')+|[^\s']+=[^\s;]+)"
# A list to paste ends the message, or comes before the next option to paste.
COLUMNS_ADVICE = r"--continuous (?!and |or )(?P<columns>(?:'[^']*'|\\')+|[^\s']+)(?= --|$)"


class FitWarning(UserWarning):
    """Something that the program found doubtful in the data or the fit."""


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


def in_python_terms(message: str) -> str:
    """Names parameters in place of flags, and X in place of the file that held it."""
    def parameter(found: "re.Match[str]") -> str:
        if found["codes"]:
            return f'options={{"also-missing": {shlex.split(found["codes"])[0]!r}}}'
        if found["columns"]:
            names = next(csv.reader(shlex.split(found["columns"])))
            return f"continuous={'all' if names == ['all'] else names!r}"
        if found["variances"]:
            return f"variances={found['variances']!r}"
        flag = found["flag"]
        return PARAMETER_OF.get(flag, f'options["{flag}"]') if flag else found[0]

    if message.startswith("model.h5: was fitted to another file with"):
        lost = [PARAMETER_OF[flag] for flag in re.findall(r" --(weights|cluster|strata) ", message)]
        return (f"The fit's {' and '.join(lost)} cannot be carried over to these rows; give "
                f"{' and '.join(lost)} again, or as_is=True if the rows were not sampled so")
    message = re.sub(rf"^{CONFIG}: line \d+: (?:([a-z-]+): )?",
                     lambda found: f"--{found[1]}: " if found[1] else "", message)
    message = re.sub(r"\bX\.(?:csv|npy|h5ad)\b", "X", message)
    return re.sub(rf"(?<!\w)'[^']*'|{CODES_ADVICE}|{COLUMNS_ADVICE}|--variances (?P<variances>equal|varying)"
                  r"|(?<![\w-])--(?P<flag>[a-z]+(?:-[a-z]+)*)", parameter, message)


class _Listener:
    """Sorts the lines of the program's standard error."""

    def __init__(self, verbose: Optional[bool]) -> None:
        self.verbose = verbose
        self.redraws = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
        self.warnings: list[str] = []
        self.error: Optional[str] = None
        self.other: list[str] = []
        self._began, self._drawn = time.monotonic(), 0

    def hear(self, line: str) -> None:
        line = line.replace("\033[K", "").rstrip()
        said = re.match(r"mfgmix: (?:(warning|error): )?(.*)", line)
        if said and said[1] == "warning":
            self.warnings.append(in_python_terms(said[2]))
        elif said and said[1] == "error":
            self.error = in_python_terms(said[2])
        elif said and self.verbose:
            self.erase()
            print(in_python_terms(said[2]), file=sys.stderr, flush=True)
        elif not said and re.search(r"\d%", line):
            self._show_progress(line)
        elif not said and line:
            self.other.append(line)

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
        """Runs a command in `folder`. Options that are None are left out."""
        program, prefix, listener = find_program(), self._prefix(), _Listener(self.verbose)
        lines = [f"{key} = {_config_value(value)}\n" for key, value in options.items() if value is not None]
        (folder / CONFIG).write_text("".join(lines), encoding="utf-8", errors="surrogateescape")
        # In a session of its own, the launcher gets one signal from us and none from the terminal.
        with subprocess.Popen(
                [*prefix, program, command, CONFIG, "--progress", "bar" if listener.redraws else "lines"],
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
        for warning in listener.warnings:
            warnings.warn(warning, FitWarning, stacklevel=_depth_of_caller())
        _raise_for(process.returncode, listener, options.get("checkpoint"))


def _depth_of_caller() -> int:
    """The stack level of the first frame outside this package."""
    depth, frame = 1, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        depth, frame = depth + 1, frame.f_back
    return depth


def _raise_for(code: int, listener: _Listener, checkpoint: Optional[str]) -> None:
    if code == BAD_INPUT and listener.error:
        raise ValueError(listener.error)
    if code == STOPPED:
        raise TimeoutError("The fit stopped before its end. " + (
            f"Fit again to continue from {checkpoint}." if checkpoint
            else "Set `checkpoint` to keep such work."))
    if code != 0:
        ending = f"was ended by signal {-code}" if code < 0 else f"exited with code {code}"
        raise RuntimeError(listener.error or "\n".join([f"mfgmix {ending}", *listener.other[-20:]]))
