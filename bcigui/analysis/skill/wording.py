"""An assessment in a few words, the same wherever it is shown."""

from bcigui.analysis.outcome import percent
from bcigui.analysis.skill.assessment import Assessment
from bcigui.errors import Notice

GIVEAWAYS = {
    "time": "the classes were recorded one after the other",
    "file": "the classes were recorded in different files",
}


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


def classes_in_blocks(giveaway: str) -> list[Notice]:
    """Return the warning that the order gives the class away, if it does."""
    if not giveaway:
        return []
    message = (
        f"The order gives the class away: {GIVEAWAYS[giveaway]}. EEG drifts, and a decoder can "
        "read that instead of the task. Record the classes in a shuffled order, with all of them "
        "in every run. If the trials were only sorted afterwards, put them back in their order."
    )
    return [Notice("classes_in_blocks", message)]
