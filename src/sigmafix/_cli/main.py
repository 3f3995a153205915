"""Parse the command line, run a command, and turn what goes wrong into an exit status."""

import argparse
import gc
import os
import pkgutil
import signal
import sys
import threading
from collections.abc import Sequence
from importlib import import_module

from sigmafix import __version__
from sigmafix._cli import commands
from sigmafix._cli.output import BAD_INPUT, complain
from sigmafix._toolchain.keeping import keep_compiler
from sigmafix._util.collector import own_the_collector
from sigmafix._util.errors import SigmafixError

_INTERRUPTED = 130
_EPILOG = "exit status: 0 regular, or written; 1 a finding; 2 bad input or usage; 3 undecided"


def parser() -> argparse.ArgumentParser:
    """The parser of the whole command line."""
    top = argparse.ArgumentParser(
        prog="sigmafix", description="Find and repair the hidden singularities of Modelica models.", epilog=_EPILOG
    )
    top.add_argument("--version", action="version", version=f"sigmafix {__version__}")
    choices = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for _, name, _ in pkgutil.iter_modules(commands.__path__):
        module = import_module(f"{commands.__name__}.{name}")
        summary = module.SUMMARY
        command = choices.add_parser(name, help=summary, description=summary, epilog=_EPILOG, allow_abbrev=False)
        command.set_defaults(run=module.run)
        module.configure(command)
    return top


def main(argv: Sequence[str] | None = None) -> int:
    """The exit status of a command line."""
    arguments = parser().parse_args(argv)
    if argv is None:
        _own_the_process()
    try:
        with keep_compiler():
            return arguments.run(arguments)
    except SigmafixError as error:
        complain(str(error))
        return BAD_INPUT
    except MemoryError:
        complain("there is not enough memory for this model")
        return BAD_INPUT
    except KeyboardInterrupt:
        complain("interrupted")
        return _INTERRUPTED
    except BrokenPipeError:
        return BAD_INPUT
    finally:
        if argv is None:
            # The interpreter would free the model object by object as it ends, which adds a third to the time.
            gc.freeze()


def _own_the_process() -> None:
    # The matrices are small or sparse, and idle BLAS threads spin.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    own_the_collector()
    # Python has None for a stream that the caller has closed.
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, mode))  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    if threading.current_thread() is threading.main_thread():
        # As an exception, a signal lets a running compiler be stopped and its folder removed.
        for name in ("SIGTERM", "SIGHUP"):
            if hasattr(signal, name):
                signal.signal(getattr(signal, name), lambda number, _: sys.exit(128 + number))
