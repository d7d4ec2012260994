"""Count the outcomes of a run, by family."""

from __future__ import annotations

from collections import Counter, defaultdict

from fuzz.trial import Outcome

_COLUMNS = ("cases", "proved", "limit", "refused", "failed")


class Summary:
    def __init__(self) -> None:
        self.families: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self.kinds: Counter[str] = Counter()

    def add(self, outcome: Outcome) -> None:
        column = "failed" if outcome.complaints else outcome.status if outcome.status in _COLUMNS else "proved"
        self.families[outcome.job.family].update(("cases", column))
        self.kinds.update({complaint.partition(":")[0] for complaint in outcome.complaints})

    def text(self) -> str:
        rows = [*sorted(self.families.items()), ("all", sum(self.families.values(), Counter()))]
        lines = [f"{'family':24}" + "".join(f"{column:>9}" for column in _COLUMNS)]
        lines += [f"{name:24}" + "".join(f"{counts[column]:9}" for column in _COLUMNS) for name, counts in rows]
        return "\n".join(lines + [f"{count} failed with: {kind}" for kind, count in self.kinds.most_common()])
