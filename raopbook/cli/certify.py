"""``raopbook certify``: read a model file, and write a proof for it or check one."""

import argparse
import os
import sys
from typing import Any

from raopbook._base.files import destination
from raopbook.certificates import certify, check_against
from raopbook.certificates import check_certificate as checker
from raopbook.cli.problem import read_problem, spare_model_file
from raopbook.reading.model_file import Reading, account

_REMEDIES = {
    "time_limit": "raise --time-limit",
    "node_limit": "raise --node-limit",
    "size_limit": "ask for a wider --gap",
}


def _check(proof: str, reading: Reading, asked: dict[str, Any]) -> int:
    print(f"{account(reading)}\n", flush=True)
    text = checker.contents(os.path.expanduser(proof))
    try:
        print(check_against(text, reading.model, **asked))
    except ValueError as fault:
        print(f"raopbook: refused {proof}: {fault}", file=sys.stderr)
        return 1
    print("The proof holds, and is about this file's market, with these levels and limits.")
    return 0


def run(options: argparse.Namespace) -> int:
    reading, asked = read_problem(options)
    if options.check is not None:
        return _check(options.check, reading, asked)
    spare_model_file(path := destination(options.output), options.file, "certificate")
    if path.is_file() and path.stat().st_size:
        try:
            checker.Problem(checker.read(checker.contents(str(path))))
        except ValueError:
            raise ValueError(
                f"{options.output} is not a certificate, so it is not replaced"
            ) from None
    limits = {"time_limit": options.time_limit, "node_limit": options.node_limit}
    certificate = certify(reading.model, **asked, gap=options.gap, **limits)
    certificate.write(path)
    print(f"{certificate!r}\n\n{account(reading)}\n")
    print(f"Wrote {path}. Anyone can check it with a copy of\n{checker.__file__}")
    if certificate.status == "optimal":
        return 0
    print(
        f"raopbook: stopped at the {certificate.status.replace('_', ' ')}, so the certificate "
        f"proves a wider gap than was asked for; {_REMEDIES[certificate.status]}",
        file=sys.stderr,
    )
    return 1
