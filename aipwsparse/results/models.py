"""What to say of a fit that lacks one of the two models."""

from aipwsparse.nuisance.methods import Method
from aipwsparse.prepare.study.dataset import Outcome

LACKS_LEARNERS = (
    "Cannot predict new rows: a stored fit lacks its fitted outcome learner, which only a pickle "
    "could hold. Fit again with `learners`. The fitted values of its own rows are stored."
)


def why_no_model(method: Method, outcome: Outcome, part: str) -> str:
    """Why the fit has no "outcome" or "response" model, as a clause."""
    if not (method.models_outcome if part == "outcome" else method.models_response):
        return f'method "{method.name}" has no {part} model'
    if outcome.responded.all():
        return f"everyone responded, so no {part} model was needed"
    return f"no {part} model was needed"
