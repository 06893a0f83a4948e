"""An example policy for `ambuplan simulate`; docs/policies.md describes what it is given."""


def redeploy(situation):
    """A freed ambulance goes to the nearest station that has room and for which no other is bound."""
    if situation.freed is None:
        return None
    taken = {station for ambulance, station in situation.posts.items() if ambulance != situation.freed}
    for station in situation.drive_min[situation.freed].argsort():
        if station not in taken and situation.capacity[station]:
            return {situation.freed: station}
    return None
