"""ADaM data as the readers of SAS and CSV files hand it over: with bytes, and gaps for blanks."""

import numpy as np
import pandas as pd
import pytest

from aipwsparse import InputError
from tests.studies.test_long_data import (
    BOTH,
    COHORT,
    TRIAL,
    adjusting,
    read,
    relabelled,
    same_outcomes,
    visits,
    warned,
)


def test_a_parameter_held_as_bytes_is_offered_as_text():
    with pytest.raises(InputError, match="""subset="PARAMCD == 'SCORE'","""):
        read(BOTH.assign(PARAMCD=BOTH["PARAMCD"].map(str.encode)))


@pytest.mark.parametrize("condition", ["DTYPE == ''", "DTYPE != 'LOCF'", "DTYPE %in% c('', 'A')"])
def test_a_column_that_is_blank_throughout_can_be_compared_with_text(condition):
    same_outcomes(read(TRIAL.assign(DTYPE=np.nan), subset=condition), read(TRIAL))


def test_a_gap_is_among_a_list_that_holds_a_blank():
    data = TRIAL.assign(DTYPE=np.where(TRIAL["id"] % 2, "AVERAGE", None))
    same_outcomes(read(data, subset="DTYPE %in% c('', 'AVERAGE')"), read(TRIAL))


@pytest.mark.parametrize("blank", [None, ""])
def test_rows_without_an_analysis_visit_are_set_aside_aloud(blank):
    planned = relabelled(TRIAL, ["Baseline", "Week 4", "Week 8", "Week 12"])
    planned = planned.rename(columns={"week": "AVISIT"})
    extra = planned.groupby("id").tail(1).head(40).assign(AVISIT=blank, y=100.0)
    dataset = read(pd.concat([planned, extra]), visit="AVISIT", randomized=True)
    same_outcomes(dataset, read(planned, visit="AVISIT", randomized=True))
    assert "unscheduled" in warned(dataset)
    assert "40 rows" in warned(dataset)


def test_a_missing_visit_is_refused_in_other_data():
    with pytest.raises(InputError, match="'week' is missing in 1 row"):
        read(TRIAL.assign(week=TRIAL["week"].mask(TRIAL.index == 1)))


@pytest.mark.parametrize("first", ["Randomisation", "Randomization", "Enrolment"])
def test_the_visit_at_which_a_patient_joins_is_a_baseline(first):
    labels = [first, "Month 1", "Month 2", "Month 3"]
    dataset = read(relabelled(COHORT, labels).sample(frac=1, random_state=0))
    assert visits(dataset) == labels
    assert adjusting(dataset) == ["age", f"y[week={first}]"]
