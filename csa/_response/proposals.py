"""The valves to close and the hydrants to open, along the trade-off with lost supply."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import overload

from epanetbtx._internal import (
    Column,
    Display,
    Displayed,
    Json,
    Progress,
    StrPath,
    ValveSource,
    checks,
    files,
    timing,
    words,
)

from .layout import Valves
from .risks import amount
from .search import LEAST_GAIN, Search, is_harmless
from .trials import Outcome, Plan, Trials
from .what_if import Action, Harm, WhatIf, actions_of

SEARCH_DRAWS = 24
FEWEST_TRIALS, MOST_TRIALS = 16, 160
LINK_HOURS_IN_ALL_TRIALS = 4_000_000

COLUMNS = (
    Column("proposal", "Proposal"),
    *(Column("", title, ">") for title in ("Valves", "Hydrants", "m3 drawn", "People", "m3 lost", "Nodes losing")),
    Column("tanks_cut_off", "Tanks cut off"),
)


class Proposals(Displayed, Sequence[WhatIf]):
    """A few plans, each a WhatIf. Each spares more contaminated water than the one before, at a higher price.

    There are none if nothing that was tried helps. `doing_nothing` is what they are set against.
    """

    def __init__(self, found: Iterable[WhatIf], trials: Trials, nothing: Outcome) -> None:
        self._found, self.doing_nothing = tuple(found), Harm(nothing.drunk, nothing.people)
        self._caveats = trials.caveats(nothing)
        self._at, self._until = (timing.label(time, trials.start) for time in (trials.at, trials.outlook.until))

    @overload
    def __getitem__(self, index: int) -> WhatIf: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[WhatIf]: ...
    def __getitem__(self, index: int | slice) -> WhatIf | Sequence[WhatIf]:
        return self._found[index]

    def __len__(self) -> int:
        return len(self._found)

    @property
    def verdict(self) -> str:
        """What there is to choose from, in a sentence or two."""
        if not self:
            said = f"Nothing was found that crews could do at {self._at} to cut the water drawn by {self._until}."
            return " ".join([said, *self._caveats])
        said = (
            f"{words.count(len(self), 'proposal')} for {self._at}, by the contaminated water drawn until {self._until}."
        )
        is_costly = self[0].losses or self[0].tanks_cut_off
        return " ".join([said, *["Nothing was found that helps and has no price."] * bool(is_costly), *self._caveats])

    def to_csv(self, path: StrPath) -> None:
        """Write the actions of all for the crews, with the number of each proposal."""
        rows = ([number, *job] for number, each in enumerate(self, 1) for job in each._jobs())
        files.write_csv(path, ["proposal", *Action._fields, "start_hour", "start_time"], rows)

    def _as_json(self) -> Json:
        plans = [each._as_json() for each in self]
        return {"verdict": self.verdict, "doing_nothing": self.doing_nothing._asdict(), "plans": plans}

    def _display(self) -> Display:
        rows, notes = [["do nothing", "0", "0", *map(amount, self.doing_nothing), "0", "0", ""]], []
        for number, each in enumerate(self, 1):
            hydrants = sum(row.action == "flush" for row in each.actions)
            amounts = map(amount, (each.cubic_metres_ahead, each.people, each.cubic_metres_lost))
            cells = (number, len(each.actions) - hydrants, hydrants, *amounts, len(each.losses))
            rows.append([*map(str, cells), words.some_of(each.tanks_cut_off)])
            notes.append(" ".join([f"{number}: {each._deeds()}.", each._price(), *each._own_caveats]))
        return Display(self.verdict, COLUMNS, rows, "\n".join(notes))


def _budget(trials: Trials) -> int:
    """By size and not by the clock, so that the same question gets the same answer."""
    each = len(trials.layout.links) * trials.outlook.until / 3600
    advice = "Start the model nearer to the incident, or try plans of your own with a what-if."
    checks.at_most(each, LINK_HOURS_IN_ALL_TRIALS // FEWEST_TRIALS, "links times hours to solve in each trial", advice)
    return min(int(LINK_HOURS_IN_ALL_TRIALS / each), MOST_TRIALS)


def _worth_their_price(trials: Trials, outcomes: Iterable[Outcome], nothing: Outcome) -> list[Outcome]:
    """The cheapest first, without any that a cheaper one does as well as."""

    def price(outcome: Outcome) -> tuple[float, bool, float]:
        return trials.losses(outcome, nothing)[0].sum(), not is_harmless(trials, outcome, nothing), outcome.drunk

    kept = [nothing]
    for outcome in sorted(outcomes, key=price):
        kept += [outcome] * (outcome.drunk < kept[-1].drunk - LEAST_GAIN * nothing.drunk)
    return kept[1:]


def propose(
    trials: Trials, valves: ValveSource | None, hydrants: str | Iterable[str], most: int, progress: Progress
) -> Proposals:
    listed, junctions, budget = trials.layout.valves(valves), trials.layout.hydrants(hydrants), _budget(trials)
    plans = Search(trials, trials.outlook.fewer(SEARCH_DRAWS), list(listed), junctions, most, budget, progress).plans()
    nothing, known = trials.run(Plan()), Valves() if valves is None else listed
    outcomes = _worth_their_price(trials, map(trials.run, plans), nothing)
    found = [WhatIf(trials, each, nothing, actions_of(trials, each, known)) for each in outcomes]
    if progress:
        progress(1.0)
    return Proposals(found, trials, nothing)
