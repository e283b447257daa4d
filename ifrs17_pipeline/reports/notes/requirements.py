"""Sets the report against the list of what IFRS 17 requires, so that what it says it leaves out is complete."""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from ifrs17_pipeline.reports.exhibit import Exhibit
from ifrs17_pipeline.reports.wording import Wording

Topics = Mapping[str, Sequence[Exhibit]]


@dataclass(frozen=True)
class Requirement:
    paragraph: str
    about: list[str]
    topic: str = ""
    """The exhibits that meet it, if the book gives rise to any."""
    row: str = ""
    """The key of a row that they must have."""
    otherwise: str = "entitys_own"
    """The label that says why it is left out."""

    def is_met(self, topics: Topics) -> bool:
        exhibits = topics[self.topic] if self.topic else []
        return any(not self.row or any(row.key == self.row for row in exhibit.rows) for exhibit in exhibits)


@cache
def requirements() -> list[Requirement]:
    listed = tomllib.loads(files(__package__).joinpath("requirements.toml").read_text(encoding="utf-8"))
    return [Requirement(**each) for each in listed["requirements"]]


def left_out(topics: Topics, say: Wording) -> Exhibit:
    table = Exhibit(say("left_out"), say("left_out_header").split("|"), note=say("left_out_note"), kind="text")
    for each in requirements():
        if not each.is_met(topics):
            table.words(each.paragraph, say.chosen(each.about), say(each.otherwise))
    return table
