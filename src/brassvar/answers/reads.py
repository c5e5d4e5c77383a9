"""The columns that an estimator reads, known before any file is opened."""

from dataclasses import dataclass

from brassvar.columns import Columns, as_list


@dataclass(frozen=True)
class Reads:
    needed: tuple[str | tuple[str, ...], ...] = ()  # a name, or several of which any one will do
    optional: tuple[str, ...] = ()  # read if the file has them
    standard: tuple[str, ...] = ()  # likewise, but a preset makes its own
    for_diagnostics: tuple[str, ...] = ()

    @classmethod
    def of(cls, *arguments: Columns | None) -> "Reads":
        return cls(tuple(name for columns in arguments for name in as_list(columns)))

    def __add__(self, other: "Reads") -> "Reads":
        return Reads(*(getattr(self, name) + getattr(other, name) for name in vars(self)))

    def if_present(self) -> "Reads":
        names = [name for wanted in self.or_by_sex().needed for name in as_list(wanted)]
        return Reads((), (*names, *self.or_by_sex().optional), self.standard)

    def or_by_sex(self) -> "Reads":
        """A count such as "born" may be in a file as born_male and born_female."""
        choices = [as_list(wanted) for wanted in self.needed]
        needed = tuple((*names, *(f"{name}_male" for name in names)) for names in choices)
        halves = [f"{n}_{sex}" for names in choices for n in names for sex in ("male", "female")]
        return Reads(needed, (*self.optional, *halves), self.standard, self.for_diagnostics)
