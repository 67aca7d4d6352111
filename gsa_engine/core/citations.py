"""References to the literature, as the methods carry them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Citation:
    """One publication."""

    authors: tuple[str, ...]  # each as "Surname, I."
    year: int
    title: str
    venue: str  # the journal or the proceedings
    volume: str | None = None
    pages: str | None = None

    def __str__(self) -> str:
        place = ", ".join(filter(None, (self.venue, self.volume, self.pages)))
        return f"{', '.join(self.authors)} ({self.year}). {self.title}. {place}."
