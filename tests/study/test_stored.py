"""The results that ship with the package are what today's code computes."""

import pandas as pd
import pytest

from raopbook.study import Case, measure, stored_results
from raopbook.study.alignment import (
    Trial,
    alignment_study,
    measure_alignment,
    measure_trial,
    sensitivity_study,
    under,
)
from raopbook.study.instances import MEANINGS
from raopbook.study.runner import study


@pytest.mark.parametrize(
    ("name", "experiment", "key", "compute"),
    [
        ("study", study, Case, measure),
        ("sensitivity", sensitivity_study, Trial, measure_trial),
        ("alignment", alignment_study, Trial, measure_alignment),
    ],
)
def test_the_stored_run_is_whole_and_a_sample_of_it_repeats(name, experiment, key, compute):
    stored, fields = stored_results(name), list(key._fields)
    assert list(stored[fields].itertuples(index=False, name=None)) == experiment().keys
    assert set(stored.settings) == {experiment().settings}
    for _, row in stored.query("segments <= 10").sample(40, random_state=0).iterrows():
        again = pd.Series(compute(key(*row[fields]))).filter(regex=r"^(ro\w*|traditional|refined)$")
        revenues = again.drop(again.filter(regex="share|surplus|partial|cut|extra").index)
        assert dict(revenues) == pytest.approx(dict(row[revenues.index]), rel=2e-4, nan_ok=True)


def test_each_meaning_has_the_whole_grid_on_new_seeds():
    stored, fields = stored_results("alignment"), list(Case._fields)
    grid = [case._replace(replicate=case.replicate + 10) for case in study().keys]
    for meaning in MEANINGS:
        rows = under(stored, meaning)
        assert list(rows[fields].itertuples(index=False, name=None)) == grid
        shared = rows.query("alignment == 'random' and segments <= 10")
        for _, row in shared.sample(3, random_state=0).iterrows():
            assert measure_alignment(Trial(*row[fields], meaning))["ro"] == pytest.approx(
                row.ro, 1e-4
            )
    with pytest.raises(ValueError, match="reading must be one of"):
        under(stored, "far modes")
