"""The mfgmix-report command."""
import argparse
import contextlib
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Optional

from . import __version__
from ._file import NotAResult
from ._manuscript import FORMATS
from ._result import load
from ._text import printable
from .report import GENERATOR, render


def _parse(argv: Optional[Sequence[str]]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="mfgmix-report", allow_abbrev=False,
        description="Write one self-contained HTML page about a result of mfgmix fit or relate.",
        epilog="Example: mfgmix-report result.h5 -o report.html --figures figures --format pdf")
    parser.add_argument("result", type=Path, help="the result file")
    parser.add_argument("-o", "--output", type=Path, help="the page (default: RESULT as .html)")
    parser.add_argument("-k", "--components", type=int, metavar="K",
                        help="report on the stored candidate with K components")
    parser.add_argument("--relation", type=Path, metavar="FILE", action="append", default=[],
                        help="add an output of mfgmix relate; may be repeated")
    parser.add_argument("--bootstrap", type=Path, metavar="FILE",
                        help="take the standard errors from an output of mfgmix bootstrap")
    parser.add_argument("--overwrite", action="store_true",
                        help="replace existing tables, or a file that is not a report")
    parser.add_argument("--figures", type=Path, metavar="FOLDER", help="also save each figure here")
    parser.add_argument("--format", choices=("png", "pdf"), default="png", help="of those figures")
    parser.add_argument("--tables", type=Path, metavar="FOLDER", help="also write each table here")
    parser.add_argument("--table-format", choices=FORMATS, default="csv", help="of those tables")
    parser.add_argument("--number-from", type=int, choices=(0, 1),
                        help="the number of the first class, where the classes have no names")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    return parser.parse_args(argv)


def _objection(output: Path, inputs: Sequence[Optional[Path]], overwrite: bool) -> Optional[str]:
    if not output.parent.is_dir():
        return "its folder does not exist"
    if not output.exists():
        return None
    if not output.is_file() or any(path and output.samefile(path) for path in inputs):
        return "is a folder, a device or the result itself; choose another name"
    with output.open("rb") as file:
        if overwrite or GENERATOR.encode() in file.read(256):
            return None
    return "already exists, and is not a report; give --overwrite to replace it"


def _write_whole(path: Path, page: str) -> None:
    temporary = path.with_name(f"{path.name}.{os.getpid()}.part")
    try:
        temporary.write_text(page, encoding="utf-8")
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def _fail(message: object, code: int) -> int:
    print(f"mfgmix-report: error: {printable(message)}", file=sys.stderr)
    return code


def main(argv: Optional[Sequence[str]] = None) -> int:
    args = _parse(argv)
    try:
        with contextlib.ExitStack() as files:
            result = files.enter_context(
                load(args.result, verify=True, components=args.components, bootstrap=args.bootstrap))
            relations = [files.enter_context(load(path, verify=True)) for path in args.relation]
            output = args.output or args.result.with_suffix(".html")
            objection = _objection(output, [args.result, *args.relation, args.bootstrap], args.overwrite)
            if objection:
                return _fail(f"{output}: {objection}", 2)
            for file in (result, *relations):
                if args.number_from is not None and ("number_from" in file.attrs
                                                     or "component_name" not in file):
                    file.attrs["number_from"] = args.number_from
            if args.tables:
                result.write_tables(args.tables, args.table_format, relations, args.overwrite)
            _write_whole(output, render(result, args.figures, args.format, relations))
    except (NotAResult, FileExistsError, ImportError) as error:
        return _fail(error, 2)
    except KeyError as error:
        return _fail(f"{args.result}: is not a whole result: {error}", 2)
    except OSError as error:
        return _fail(error, 1)
    print(f"Wrote {printable(output)}.")
    return 0
