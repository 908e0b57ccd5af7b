"""`tsslang lsp`."""

from __future__ import annotations

import argparse
import logging
import os
import signal
import sys


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--stdio", action="store_true", help="has no effect; some editors always pass it")


def run(arguments: argparse.Namespace) -> int:
    from pygls.exceptions import JsonRpcException

    from ..editor.server import server

    if sys.stdin.isatty():
        print(
            "waiting for an editor, which should start this command itself; Ctrl-C ends it", file=sys.stderr
        )
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    log = logging.StreamHandler()
    log.addFilter(
        lambda record: not (record.exc_info and record.exc_info[0] is JsonRpcException)
    )  # a refusal
    logging.basicConfig(level=logging.ERROR, handlers=[log])
    # The protocol gets the two streams to itself, whatever a library prints or a model reads.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    server.start_io(requests, answers)
    os._exit(0)  # a check that is still running has no reader left
