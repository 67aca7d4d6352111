"""References to the literature, as the methods carry them."""

import re
import unicodedata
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

    @property
    def short(self) -> str:
        """As it is cited in a sentence: "Shao et al., 2017"."""
        surnames = [author.partition(",")[0] for author in self.authors]
        who = f"{surnames[0]} et al." if len(surnames) > 2 else " and ".join(surnames)
        return f"{who}, {self.year or 'n.d.'}"

    @property
    def bibtex(self) -> str:
        """Its entry, in ASCII, with the title's capitals kept."""
        in_proceedings = "Proceedings" in (self.venue or "")
        kind = "inproceedings" if in_proceedings else "article" if self.venue else "misc"
        fields = {"author": " and ".join(self.authors), "title": f"{{{self.title}}}"}
        fields |= {"booktitle" if in_proceedings else "journal": self.venue or "", "year": str(self.year or "")}
        fields |= {"volume": self.volume or "", "pages": self.pages or ""}
        key = "".join(filter(str.isalpha, self.authors[0].partition(",")[0].lower())) + str(self.year or "")
        lines = [f"  {field} = {{{_in_latex(text)}}}" for field, text in fields.items() if text]
        return f"@{kind}{{{key.encode('ascii', 'ignore').decode()},\n" + ",\n".join(lines) + "\n}"


_ACCENTS = {"\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0308": '"'}


def _in_latex(text: str) -> str:
    text = unicodedata.normalize("NFD", text.replace("&", r"\&").replace("–", "--"))
    return re.sub(f"(.)([{''.join(_ACCENTS)}])", lambda found: f"{{\\{_ACCENTS[found[2]]}{found[1]}}}", text)
