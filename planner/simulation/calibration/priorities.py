"""Names a log's priorities, gives them their targets, and puts them in order of severity."""

from collections import Counter
from collections.abc import Mapping
from math import ceil

import numpy as np

from planner.core.arrays import Floats
from planner.errors import InputError, listing
from planner.files.cells import factorize
from planner.files.numbers import is_blank
from planner.files.table import Table
from planner.simulation.problem import Priority
from planner.simulation.read.call_log import priority_key
from planner.simulation.read.service_keys import MOST_PRIORITIES

ANY = ""
"""The key of a target for every priority that has none of its own."""
_FEWEST_CALLS = 5


def priorities_of(table: Table, response: Floats, targets: Mapping[str, float]) -> tuple[list[Priority], list[bool]]:
    """Return the priorities, the most severe first, and for each whether its target was given.

    Those without a target come last, and get the time in which nine in ten of their calls were reached.
    """
    for name, minutes in targets.items():
        if not 0 < minutes <= 10_000:
            raise InputError(f"--target {name}{'=' * bool(name)}{minutes:g}: give minutes above 0, and up to 10,000")
    texts, codes = factorize(table.texts("priority")) if table.has("priority") else ([""], np.zeros(len(table), int))
    names = [_name(text) for text in texts]
    counts = Counter[str]()
    for name, count in zip(names, np.bincount(codes).tolist(), strict=True):
        counts[
            next((own for own in counts if own.casefold() == name.casefold()), name) if len(texts) < 999 else name
        ] += count
    del counts[""]
    if not counts:
        if len(targets) > 1:
            raise InputError("no column of priorities was found; pass --column priority=NAME", table.file, 1)
        name, minutes = next(iter(targets.items()), ("", _nine_in_ten(response)))
        return [Priority(level=1, share=1, target_min=minutes, name=name)], [bool(targets)]
    given = {_matching(name, counts, table): minutes for name, minutes in targets.items() if name != ANY}
    kept = [name for name, count in counts.items() if name in given or count >= max(_FEWEST_CALLS, len(table) / 2000)]
    if not 0 < len(kept) <= MOST_PRIORITIES:
        what = f"'{table.headings['priority']}' has {len(counts):,} values, too many for priorities"
        raise InputError(f"{what}; pass --column priority=NAME, or keep some with --where", table.file, 1)
    given |= {name: targets[ANY] for name in kept if name not in given and ANY in targets}
    times = {name: response[np.array([own.casefold() == name.casefold() for own in names])[codes]] for name in kept}

    def severity(name: str) -> tuple[float, bool, float]:
        known = times[name][~np.isnan(times[name])]
        return given.get(name, np.inf), 20 * counts[name] < len(table), float(known.mean()) if len(known) else np.inf

    found, loosest = [], 0.0
    for rank, name in enumerate(sorted(kept, key=severity)):
        loosest = given.get(name) or max(loosest, _nine_in_ten(times[name]))
        found.append(
            Priority(
                level=rank + 1,
                name=name,
                share=1 / len(kept),
                target_min=loosest,
                interrupts_breaks=not rank and len(kept) > 1,
            )
        )
    return found, [own.name in given for own in found]


def _name(text: str) -> str:
    """Return a priority as the log spells it, but 1 for a spreadsheet's 1.0."""
    return "" if is_blank(text) else text[:-2] if text[:-2].isdigit() and text[-2:] in (".0", ",0") else text


def _nine_in_ten(response: Floats) -> float:
    known = response[response >= 0]
    return float(max(ceil(np.quantile(known, 0.9)), 1)) if len(known) else 1.0


def _matching(wanted: str, counts: Counter[str], table: Table) -> str:
    """Return the priority that a --target names, in any case, or by its number alone."""
    for key in (str.casefold, priority_key):
        if found := [name for name, _ in counts.most_common() if key(name) == key(wanted.strip())]:
            return found[0]
    has = f"'{table.headings['priority']}' has {listing((repr(name) for name, _ in counts.most_common()), 10)}"
    raise InputError(f"--target {wanted}: no call has that priority; {has}; see --column priority=NAME", table.file)
