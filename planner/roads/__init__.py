"""From a street map to a graph to drive on: its connected part, places snapped to it, and chains contracted."""
