"""Reads how much demand a post may serve, from the option and from the sites' own column."""

import numpy as np

from planner.core.arrays import Floats
from planner.errors import counted
from planner.files.headings import Roles, matching
from planner.files.table import Table
from planner.location.options import ModelOptions

MAX_LOAD: Roles = {
    "max_load": matching("max(?:imum)?(?:load|workload|calls|demand)", "(?:load|workload|call|demand)(?:limit|max)")
}


def read_limits(table: Table, notes: list[str]) -> Floats:
    """Return each row's limit, or NaN for a blank. A word for a missing value, as from a failed lookup, gets a note."""
    limits = table.numbers("max_load")
    for row in np.flatnonzero(limits < 0)[:1]:
        raise table.error(row, f"the max_load is {limits[row]:g}; give 0 or more, or a blank")
    if rows := [row for row in np.flatnonzero(np.isnan(limits)).tolist() if table.columns["max_load"][row].strip()]:
        fault = f"the max_load is '{table.columns['max_load'][rows[0]].strip()}'"
        more = f", and no number in {counted(len(rows) - 1, 'more row')}" * (len(rows) > 1)
        notes.append(str(table.error(rows[0], f"{fault}{more}; such a site has no limit but that of --max-load")))
    return limits


def load_limits(by_site: Floats | None, sites: int, options: ModelOptions, notes: list[str]) -> Floats | None:
    """Return each site's limit, or None if none has one. --max-load holds for those that have none of their own."""
    limits = np.full(sites, np.inf if options.max_load is None else options.max_load, float)
    if by_site is not None and not np.isnan(by_site).all():
        if options.takes_load_limits:
            limits = np.where(np.isnan(by_site), limits, by_site)
        else:
            cause = "with --backup" if options.backup else "here; see --max-load for the models that take it"
            notes.append(f"the column max_load plays no part {cause}")
    return limits if np.isfinite(limits).any() else None
