"""The warning for damage that a model's annex did not foresee."""

from framegauge.result import Notice


def outside_range(model: str, cause: str) -> Notice:
    """`cause` names the indicator."""
    message = f"{model} is outside its range: {cause}. The score is J.247's, and no guide to quality here."
    return Notice("outside_range", message)
