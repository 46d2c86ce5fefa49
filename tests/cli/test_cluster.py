"""What real clusters do to a run: other MPI-IO layers, file systems, Slurm and site libraries."""
import fcntl
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from support import BUILD, QUICK, ROOT, command, fit, optimised_only, refused, run, same_bits

FIT = ["fit", "-i", "survey.csv", *QUICK]


def traced(calls, *words, ranks=1, faults=()):
    """The system calls of each process of a run that succeeds."""
    if not shutil.which("strace") or subprocess.run(["strace", "true"], capture_output=True).returncode:
        pytest.skip("needs strace, and the right to use it")
    line = command(*words, ranks=ranks)
    at = len(line) - len(words) - 1
    line[at:at] = ["strace", "-ff", "-y", "-o", "trace", "-e", f"trace={calls}", *faults]
    done = subprocess.run(line, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return [path.read_text() for path in Path().glob("trace.*")]


@optimised_only
def test_romio_saves_in_a_folder_with_a_colon(table, monkeypatch):
    expected = fit("survey.csv", *QUICK)
    monkeypatch.setenv("OMPI_MCA_io", "^ompio")
    os.mkdir("run 12:30")
    assert same_bits(fit("survey.csv", *QUICK, output="run 12:30/a:b.h5", ranks=2), expected)
    assert os.listdir("run 12:30") == ["a:b.h5"]


@optimised_only
def test_an_output_that_cannot_be_saved_is_found_before_the_input_is_read(monkeypatch):
    if "Open" not in subprocess.run(["mpirun", "--version"], capture_output=True, text=True).stdout:
        pytest.skip("needs Open MPI")
    monkeypatch.setenv("OMPI_MCA_io", "^ompio,romio321,romio341")
    refused("fit", "-i", "absent.csv", "-k", 2, "-o", "out.h5", code=1,
            saying=["out.h5", "cannot be written"])
    assert os.listdir() == []


@optimised_only
@pytest.mark.parametrize("ranks", [1, 2])
def test_only_a_lone_rank_is_kept_from_the_network(ranks, monkeypatch):
    if "Open" not in subprocess.run(["mpirun", "--version"], capture_output=True, text=True).stdout:
        pytest.skip("needs Open MPI")
    monkeypatch.delenv("OMPI_MCA_pml", raising=False)
    monkeypatch.setenv("OMPI_MCA_mpi_show_mca_params", "enviro")
    assert ("pml=ob1" in run("--version", ranks=ranks).stderr) == (ranks == 1)


def test_a_record_lock_excludes_a_run(table):
    with open("out.h5.mfgmix-lock", "w") as held:
        fcntl.lockf(held, fcntl.LOCK_EX)
        refused(*FIT, "-o", "out.h5", saying="in use by another run")


@optimised_only
def test_space_is_not_reserved_by_writing_where_fallocate_is_absent(table):
    calls = "".join(traced("fallocate,pwrite64", *FIT, "-o", "out.h5",
                           faults=["-e", "inject=fallocate:error=EOPNOTSUPP"]))
    assert "INJECTED" in calls
    assert len(re.findall(r'mfgmix-part>, "\\0", 1, ', calls)) < 3


@optimised_only
def test_one_rank_verifies_a_small_result(table):
    traces = traced("openat", *FIT, "-o", "out.h5", ranks=3)
    assert sum('mfgmix-part", O_RDWR' in calls for calls in traces) == 3
    assert sum('mfgmix-part", O_RDONLY' in calls for calls in traces) == 1


@optimised_only
def test_a_save_makes_no_file_for_each_rank(table, monkeypatch):
    # Across nodes Open MPI cannot take this component, and falls back on the next.
    monkeypatch.setenv("OMPI_MCA_sharedfp_sm_priority", "0")
    calls = "".join(traced("openat", *FIT, "-o", "out.h5", ranks=2))
    assert "mfgmix-part" in calls and not re.search(r"mfgmix-part\.(meta)?data", calls)


@optimised_only
def test_no_threaded_blas_is_loaded():
    libraries = subprocess.run(["ldd", BUILD / "bin" / "mfgmix"], capture_output=True, text=True).stdout
    assert "libhdf5" in libraries and not re.search(r"lib(openblas|blas|lapack)", libraries)


def test_tasks_of_srun_without_pmi_stop(table, monkeypatch):
    monkeypatch.setenv("SLURM_STEP_NUM_TASKS", "4")
    refused(*FIT, "-o", "out.h5", saying=["4 tasks", "--mpi=pmix"])
    assert not Path("out.h5").exists()
    run(*FIT, "-o", "out.h5", ranks=2)


def batch_job(program, left="10:00", **variables):
    """Runs the batch script against stand-ins. Returns its exit code and what it told scontrol."""
    scripts = {"squeue": f"echo {left}", "scontrol": 'echo "$@" >told', "program": program}
    for name, body in scripts.items():
        Path(name).write_text(f"#!/bin/sh\n{body}\n")
        os.chmod(name, 0o755)
    env = {**os.environ, "PATH": f"{os.getcwd()}:{os.environ['PATH']}", "SLURM_JOB_ID": "70",
           "MFGMIX": "program", "MFGMIX_LAUNCHER": "env", **variables}
    code = subprocess.run(["bash", ROOT / "run" / "slurm.sbatch", "fit"], env=env, timeout=60).returncode
    return code, Path("told").read_text().strip() if Path("told").exists() else None


def test_a_task_of_an_array_requeues_only_itself():
    assert batch_job("exit 75", SLURM_ARRAY_JOB_ID="70", SLURM_ARRAY_TASK_ID="3") == (0, "requeue 70_3")


def test_a_failed_job_is_not_requeued():
    assert batch_job("sleep 1; exit 2", left="1-00:00:08") == (2, None)


def test_a_write_that_would_pass_the_limit_ends_in_a_requeue():
    assert batch_job("exec sleep 5", left="0:16") == (0, "requeue 70")


def check_hdf5(header, needs, offers):
    """Runs the build's check on a made-up HDF5 that links the library `needs`."""
    Path("H5pubconf.h").write_text(header)
    Path("empty.c").write_text("int nothing;")
    for name in (needs, offers):
        subprocess.run(["cc", "-shared", "empty.c", f"-Wl,-soname,{name}", "-o", name], check=True)
    subprocess.run(["cc", "-shared", "empty.c", "-Wl,--no-as-needed", needs, "-o", "libhdf5.so"], check=True)
    here = os.getcwd()
    Path("check.cmake").write_text(f"""cmake_minimum_required(VERSION 3.18)
        set(CMAKE_OBJDUMP objdump)
        include({ROOT}/tools/packaging/CheckHDF5.cmake)
        check_hdf5({here} {here}/libhdf5.so {here}/{offers})""")
    done = subprocess.run(["cmake", "-P", "check.cmake"], capture_output=True, text=True)
    return " ".join(done.stderr.split())


def test_the_build_takes_only_a_parallel_hdf5_for_its_own_mpi():
    parallel = "#define H5_HAVE_PARALLEL 1\n"
    assert check_hdf5(parallel, "libmpi.so.40", "libmpi.so.40") == ""
    assert "is serial" in check_hdf5("/* #undef H5_HAVE_PARALLEL */\n", "libmpi.so.40", "libmpi.so.40")
    assert "another MPI" in check_hdf5(parallel, "libmpich.so.12", "libmpi.so.40")
