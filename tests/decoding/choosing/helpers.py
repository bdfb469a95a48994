import numpy as np

from bcigui.decoding.choosing.answers import LENGTHS, KnownAnswers
from bcigui.decoding.choosing.chooser import Setup

HANDS = ("left", "right")


class Subject:
    """Its answers scatter around their class's mean, which is `separation` from the middle."""

    def __init__(self, separation=1.3, classes=HANDS, lean=0.0, seed=0):
        self.separation, self.classes, self.lean = separation, classes, lean
        self.rng = np.random.default_rng([seed, 7])

    def output(self, name):
        n = len(self.classes)
        scores = 2 * self.separation * (np.array(self.classes) == name)
        scores = scores + np.sqrt(2) * self.rng.standard_normal(n) + 2 * self.lean * np.eye(n)[-1]
        return scores - scores.mean()

    def known(self, n=40):
        labels = np.arange(n) % len(self.classes)
        values = np.array([[self.output(self.classes[k])] * len(LENGTHS) for k in labels])
        return KnownAnswers(labels, values)

    def setup(self, seed=0, **more):
        return Setup(self.classes, self.known(), seed=seed, **more)

    def answer(self, chooser, wanted):
        return chooser.weigh(self.output(chooser.question[wanted if chooser.awake else "wake"]))

    def rest(self, chooser, n_questions):
        return [o for _ in range(n_questions) for o in chooser.weigh(self.output(""))]

    def choose(self, chooser, wanted):
        for _ in range(500):
            if chosen := [o for o in self.answer(chooser, wanted) if o != "wake"]:
                return chosen
        raise AssertionError(f"{wanted} was never chosen")

    def spell(self, speller, text):
        """Return the number of questions."""
        for n_questions in range(3000):
            if speller.text == text:
                return n_questions
            self.answer(speller, text[len(speller.text)] if text.startswith(speller.text) else "\b")
        raise AssertionError(f'"{speller.text}" never became "{text}"')
