"""Whose EEG a recording or a model is."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Person:
    """A subject of a study. Subject 01 of another study is somebody else."""

    subject: str  # the label, as in `sub-01`
    study: str = ""  # the study's id; empty where only the label is known
    name: str = field(default="", compare=False)  # as it was typed, if the label cannot show it

    def differs_from(self, other: "Person | None") -> bool:
        """Say whether `other` is known to be somebody else."""
        if other is None:
            return False
        same_study = self.study == other.study or not (self.study and other.study)
        return self.subject.casefold() != other.subject.casefold() or not same_study

    def describe(self, beside: "Person | None" = None) -> str:
        """Return "subject 01", with what it takes to tell this person from the one `beside`."""
        namesake = beside and beside.subject.casefold() == self.subject.casefold()
        elsewhere = " of another study" if namesake and self.differs_from(beside) else ""
        return f"subject {self.name or self.subject}{elsewhere}"
