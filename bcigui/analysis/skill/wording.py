"""An assessment in a few words, the same wherever it is shown."""

from bcigui.analysis.outcome import percent
from bcigui.analysis.skill.assessment import Assessment


def verdict_phrase(assessment: Assessment) -> str:
    """Return what may be said of an accuracy, to follow its figure."""
    return {
        "works well": "works well",
        "above chance": "above chance, but unsteady",
        "too few trials": f"too few trials to tell; it takes about {assessment.n_more} more",
        "within chance": f"within chance, which could reach {percent(assessment.chance_limit)}",
        "in blocks": "no proof of skill, since the classes came in blocks",
    }[assessment.verdict]


def voids_sentence(assessment: Assessment) -> str:
    """Return how the void trials were counted; "" if there were none."""
    sentences = []
    if n := assessment.n_disturbed:
        counted = "1 void trial counts as a miss" if n == 1 else f"{n} void trials count as misses"
        rest = percent(assessment.accuracy_without_voids)
        sentences.append(f"{counted}; the others have {rest}." if rest else f"{counted}.")
    if n := assessment.n_interrupted:
        broken = "1 trial was" if n == 1 else f"{n} trials were"
        sentences.append(f"{broken} broken off by a pause or a stop, and not scored.")
    return " ".join(sentences)
