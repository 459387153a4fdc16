"""The paper's numerical study: its instances, what we measure on each, and the stored results."""

from importlib.resources.readers import MultiplexedPath
from pathlib import Path
from types import SimpleNamespace

from raopbook._base.files import TIMINGS
from raopbook.study.comparison import compare
from raopbook.study.instances import Case, draw
from raopbook.study.measurement import local_heuristic, measure
from raopbook.study.summaries import Estimate, estimate, gain, stored_results

__all__ = [
    "Case",
    "Estimate",
    "compare",
    "draw",
    "estimate",
    "gain",
    "local_heuristic",
    "measure",
    "stored_results",
]

# Students' copies of chapter 10 from version 0.1.0 read the timings as resources of this package.
_FOLDERS = Path(__file__).parent, TIMINGS
_resources = SimpleNamespace(files=lambda: MultiplexedPath(*filter(Path.is_dir, _FOLDERS)))
__spec__.loader.get_resource_reader = lambda _: _resources  # type: ignore[union-attr]
