"""An example policy for `ambuplan simulate`; docs/policies.md describes what it is given."""


def redeploy(situation):
    """A freed ambulance goes to the nearest station for which no other is bound."""
    if situation.freed is None:
        return None
    taken = {station for ambulance, station in situation.posts.items() if ambulance != situation.freed}
    stations = situation.drive_min[situation.freed].argsort()
    return {situation.freed: next((station for station in stations if station not in taken), stations[0])}
