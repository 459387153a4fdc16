"""The ``raopbook`` command. ``arguments`` defines what it takes, and the other modules run it."""

import argparse
import io
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from raopbook.cli.arguments import make_parser


def _run(options: argparse.Namespace) -> int:
    """Import only what this command needs, so that it starts quickly."""
    if options.command == "notebooks":
        from raopbook.teaching.notebooks import write_notebooks

        print(write_notebooks(options.directory, options.solutions))
    elif options.command == "homework":
        from raopbook.teaching.homework.course import write_homework

        print(write_homework(options.directory, options.seed))
    elif options.command == "compile":
        from raopbook.solvers.logit.driver import compile_and_keep

        print(f"The compiled solver is in {compile_and_keep()}")
    else:
        return int(import_module(f"{__name__}.{options.command}").run(options))
    return 0


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"raopbook: warning: {message}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return the exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a console may lack a name's letters
    parser = make_parser()
    options = parser.parse_args(arguments)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = _show_warning
            return _run(options)
    except BrokenPipeError:
        return 1
    except OSError as error:
        cause = error.strerror or str(error) or type(error).__name__
        parser.error(cause if error.filename is None else f"{error.filename}: {cause}")
    except ValueError as error:
        parser.error(str(error))
    except KeyboardInterrupt:
        return 130
