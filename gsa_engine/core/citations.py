"""References to the literature, as the methods carry them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Citation:
    """One publication."""

    authors: tuple[str, ...]  # each as "Surname, I."
    year: int | None  # None if the publication bears no date
    title: str
    venue: str | None = None  # the journal or the proceedings
    volume: str | None = None
    pages: str | None = None

    def __str__(self) -> str:
        place = ", ".join(filter(None, (self.venue, self.volume, self.pages)))
        return ". ".join(filter(None, (f"{', '.join(self.authors)} ({self.year or 'n.d.'})", self.title, place))) + "."
