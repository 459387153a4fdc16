"""``raopbook study``: run the numerical study."""

import argparse
import logging
import sys
from collections.abc import Callable

from raopbook.study import runner
from raopbook.study.alignment import alignment_study, sensitivity_study

EXPERIMENTS: dict[str, Callable[[], runner.Experiment]] = {
    "study": runner.study,
    "study-quick": runner.quick_study,
    "sensitivity": sensitivity_study,
    "alignment": alignment_study,
}


def run(options: argparse.Namespace) -> int:
    experiment = EXPERIMENTS[options.experiment]()
    path = options.output or f"{options.experiment}.csv"
    logging.getLogger("distributed.client").disabled = True  # it logs tracebacks of what we report
    try:
        added = runner.run(experiment, path, options.jobs, options.scheduler)
    except KeyboardInterrupt:
        print("raopbook: stopped. Give the same command again to go on.", file=sys.stderr)
        raise
    print(f"{path} holds all {len(experiment.keys):,} rows, of which {added:,} are new.")
    return 0
