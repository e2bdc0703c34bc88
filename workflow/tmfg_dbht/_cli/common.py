"""What every command shares."""

import argparse
import sys


def add_threads(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--threads",
        type=int,
        metavar="N",
        help="threads to use, at most the CPUs available (default: all of them)",
    )


def note(text: str) -> None:
    print(text, file=sys.stderr)
