"""What to say of a fit that lacks one of the two models."""

from aipwsparse.nuisance.methods import Method
from aipwsparse.prepare.study.dataset import Outcome


def why_no_model(method: Method, outcome: Outcome, part: str) -> str:
    """Why the fit has no "outcome" or "response" model, as a clause."""
    if not (method.models_outcome if part == "outcome" else method.models_response):
        return f'method "{method.name}" has no {part} model'
    if outcome.responded.all():
        return f"everyone responded, so no {part} model was needed"
    return f"no {part} model was needed"
