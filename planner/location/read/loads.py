"""Reads how much demand a post may serve, from the option and from the sites' own column."""

import numpy as np

from planner.core.arrays import Floats
from planner.files.headings import Roles, matching
from planner.files.table import Table
from planner.location.options import ModelOptions

MAX_LOAD: Roles = {"max_load": matching("max(?:imum)?(?:load|workload)", "(?:load|workload)(?:limit|max)")}


def read_limits(table: Table) -> Floats:
    """Return each row's limit, or NaN for a blank."""
    limits = table.numbers("max_load")
    for row in np.flatnonzero(limits < 0)[:1]:
        raise table.error(row, f"the max_load is {limits[row]:g}; give 0 or more, or a blank")
    return limits


def load_limits(by_site: Floats | None, sites: int, options: ModelOptions, notes: list[str]) -> Floats | None:
    """Return each site's limit, or None if none has one. --max-load holds for those that have none of their own."""
    limits = np.full(sites, np.inf if options.max_load is None else options.max_load, float)
    if by_site is not None and not np.isnan(by_site).all():
        if options.takes_load_limits:
            limits = np.where(np.isnan(by_site), limits, by_site)
        else:
            notes.append("the column max_load plays no part; see --max-load for the models that take it")
    return limits if np.isfinite(limits).any() else None
