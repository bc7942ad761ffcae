"""A real cohort with real nonresponse."""

from importlib.resources import files

import pandas as pd


def load_nhefs() -> pd.DataFrame:
    """Weight change from 1971 to 1982 of 1,629 smokers, 63 of whom were not weighed again.

    Every covariate was recorded at the first visit, so `wt82_71 ~ .` is a sound analysis.

    Columns:
        wt82_71: weight change in kilograms; missing for nonrespondents.
        responded: 1 when `wt82_71` is known.
        sex, age, race, marital, education: as of 1971.
        income: family income in dollars; 62 are missing.
        ht, wt71: height in centimetres and weight in kilograms.
        cholesterol: serum cholesterol in mg/100 ml; 16 are missing.
        smokeintensity, smokeyrs: cigarettes a day, and years of smoking.
        active, exercise: activity in a usual day, and in recreation.
        alcoholfreq, alcoholtype: how often the person drinks, and what.
        asthma to tumor: ever diagnosed. `bronch` is bronchitis or emphysema, `hbp` high blood
            pressure, `hf` heart failure and `tb` tuberculosis.
        allergies to wtloss: ever took medication for it.

    Source:
        The NHANES I Epidemiologic Follow-up Study of the US National Center for Health
        Statistics and National Institute on Aging, https://wwwn.cdc.gov/nchs/nhanes/nhefs/,
        a work of the US government in the public domain. The extract is that of Hernán and
        Robins, "Causal Inference: What If", as distributed in the R package causaldata. Here its
        codes are replaced by labels, and its codes for a missing answer by "unknown".
    """
    with files(__package__).joinpath("nhefs.csv").open("rb") as file:
        frame = pd.read_csv(file)
    factors = frame.select_dtypes(exclude="number").columns
    return frame.astype(dict.fromkeys(factors, "category"))
