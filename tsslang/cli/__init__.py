"""The `tsslang` command. Each subcommand is a module with `add_arguments(parser)` and `run(arguments)`."""

from __future__ import annotations

import argparse
import errno
import io
import os
import sys
import threading
from collections.abc import Sequence
from importlib import import_module

from ..common.diagnostics import Diagnostic, SolverError, TssError, error

COMMANDS = {
    "solve": "find the best plan",
    "check": "compile a model and describe it, without solving",
    "analyze": "measure what uncertainty costs and how far to trust the plan",
    "evaluate": "score a given plan",
    "show": "print what the compiler understood",
    "convert": "translate a model to another format",
    "new": "write a starter model, or an example with its data",
    "solvers": "list the solvers, and what each can do",
    "fmt": "lay out models in the canonical way",
    "lsp": "run the language server on standard input and output",
}

FAULT, BAD_INPUT, INTERRUPTED, CLOSED_PIPE = 1, 2, 130, 141
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit code."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        code = _reported(list(sys.argv[1:] if argv is None else argv))
    except KeyboardInterrupt:
        code = INTERRUPTED
    except BrokenPipeError:
        code = CLOSED_PIPE
    except OSError:  # not even the message could be written
        code = BAD_INPUT
    _drop_unwritable()
    if argv is None and any(thread.name.startswith("tsslang ") for thread in threading.enumerate()):
        os._exit(code)  # a step was given up on, and Python cannot shut down safely under a running solver
    return code


def _drop_unwritable() -> None:
    """Python flushes both streams at exit, and if that fails, complains and changes the exit code."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _reported(words: list[str]) -> int:
    try:
        code = _dispatch(words)
        sys.stdout.flush()
        return code
    except BrokenPipeError:
        raise
    except Exception as fault:
        if os.environ.get("TSSLANG_TRACEBACK"):
            raise
        return report_fault(fault)


def report_fault(fault: Exception) -> int:
    """Say what went wrong, and return the exit code for it."""
    from .messages import show_diagnostics

    code, diagnostics = _explain(fault)
    show_diagnostics(diagnostics)
    return code


def _explain(fault: Exception) -> tuple[int, Sequence[Diagnostic]]:
    if isinstance(fault, TssError):
        return BAD_INPUT, fault.diagnostics
    if isinstance(fault, SolverError):
        return FAULT, [Diagnostic(str(fault), hint="another --solver or --method may succeed")]
    if isinstance(fault, MemoryError):
        return FAULT, [Diagnostic("out of memory", hint="use fewer --scenarios, or --method benders")]
    if isinstance(fault, OSError) and fault.errno in _NO_ROOM and not fault.filename:
        cause = f"cannot write the output: {str(fault.strerror).lower()}"
        return BAD_INPUT, [Diagnostic(cause, hint="free some space, or send it elsewhere")]
    if isinstance(fault, OSError) and fault.strerror:
        place = f"{fault.filename}: " if fault.filename else ""
        return (BAD_INPUT if place else FAULT), [Diagnostic(place + fault.strerror)]
    hint = "this is a bug; run again with TSSLANG_TRACEBACK=1 to see where"
    return FAULT, [Diagnostic(f"a fault in tsslang: {type(fault).__name__}: {fault}", hint=hint)]


def _dispatch(words: list[str]) -> int:
    name = words[0] if words else "--help"
    try:
        if name not in COMMANDS:
            return _without_command(name)
        module = import_module(f".{name}", __name__)
        parser = argparse.ArgumentParser(f"tsslang {name}", description=f"{COMMANDS[name].capitalize()}.")
        module.add_arguments(parser)
        arguments = parser.parse_intermixed_args(words[1:])
    except SystemExit as stop:
        return int(stop.code or 0)
    return int(module.run(arguments))


def _without_command(word: str) -> int:
    if word in ("-V", "--version"):
        from importlib.metadata import version

        print("tsslang", version("tsslang"))
    elif word in ("-h", "--help", "help"):
        print("usage: tsslang COMMAND [options]\n\nPlan decisions under uncertainty.\n\ncommands:")
        for name, summary in COMMANDS.items():
            print(f"  {name:<10}{summary}")
        print("\n`tsslang COMMAND --help` lists its options, and `tsslang --version` gives the version.")
    else:
        from difflib import get_close_matches

        near = [f"solve {word}"] if os.path.isfile(word) else get_close_matches(word, COMMANDS, 1)
        hint = f"did you mean `tsslang {near[0]}`?" if near else f"the commands are {', '.join(COMMANDS)}"
        raise error(f"there is no command `{word}`", hint=hint)
    return 0
