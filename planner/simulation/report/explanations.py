"""The sentences that explain the report of a simulation to a reader who has not seen the manual."""

from planner.simulation.options import POLICIES
from planner.simulation.report.result import DIFFERENCES, SimulationResult


def hints(result: SimulationResult) -> dict[str, str]:
    """Return the notes that go under the report's tables, by the title of the table."""
    kinds = (
        "static" if ":" not in name and name not in POLICIES else name.partition(":")[0]
        for name in result.policies
        if not name.lower().endswith(".py")
    )
    meanings = "".join(f" Under {kind}, {POLICIES[kind].summary}." for kind in dict.fromkeys(kinds))
    chance = "Brackets hold 95% intervals. One that takes in zero shows no clear difference."
    chance += " They cover only what the call log leaves to chance." * result.inputs["replayed"]
    return {
        "Policies": "A call is late if its ambulance arrives after its target. Busy is the share of time on calls. "
        f"A relocation is a change of post; an idle one moves an ambulance that has not just ended a call.{meanings}",
        DIFFERENCES: chance if result.settings["replications"] > 1 else "One replication gives no intervals.",
    }


def conclusion(result: SimulationResult) -> str:
    """Return the report's opening sentences, which compare the best policy with the first."""
    policies = result.policies
    first, best = next(iter(policies)), min(policies, key=lambda name: policies[name]["late_fraction"])
    sized = any(policies[name]["ambulances"] != result.inputs["ambulances"] for name in (first, best))

    def under(name: str) -> str:
        return f"Under {name}" + f", with a fleet of {policies[name]['ambulances']}" * sized

    text = f"{under(first)}, {policies[first]['late_fraction']:.1%} of calls are reached late."
    if best == first:
        return text + " No other policy here does better." * (len(policies) > 1)
    change = next(row for row in result.differences if (row["policy"], row["against"]) == (best, first))
    text += f" {under(best)}, it is {policies[best]['late_fraction']:.1%}"
    if change["late_change_ci"] is None:
        return f"{text}; the study is too short to tell that from chance."
    if change["late_change_ci"][1] >= 0:
        return f"{text}, a difference that may be chance."
    km, before = (policies[name]["distance_km"] for name in (best, first))
    driving = f", for {abs(km / before - 1):.0%} {'more' if km > before else 'less'} driving" if before else ""
    return f"{text}: {-change['late_change']:.0%} fewer late calls{driving}."


def assumptions(result: SimulationResult) -> list[str]:
    """Return sentences that state what the simulation assumed."""
    service, drawn = result.inputs["service"], not result.inputs["replayed"]
    shares = ", ".join(f"{share:.1%} priority {label}" for label, share in service["shares"].items())
    speeds = "".join(f", {kmh:g} km/h on {name} roads without a limit" for name, kmh in service["speeds"].items())
    rhythm = "follow a weekly profile" if len(set(service["weekly_profile"])) > 1 else "come at an even rate"
    return [
        *[f"Calls {rhythm}" + f": {shares}" * (len(service["shares"]) > 1) + "."] * drawn,
        f"Dispatch takes {service['dispatch_delay_min']:g} min. An ambulance on its way to a call "
        f"{'may be' if service['reassign'] else 'is never'} sent to a more severe one.",
        f"{'The' if drawn else 'Unless the log tells, the'} mean time on scene is {service['on_scene_min']:g} min, "
        f"{service['transport_share']:.0%} of patients go to the nearest hospital, "
        f"and the mean handover is {service['handover_min']:g} min.",
        f"Speeds are {100 * service['speed_factor']:g}% of those of the map at all hours{speeds}, "
        f"and {service['off_road_kmh']:g} km/h off the roads. The whole fleet is always on duty.",
        f"Seed {result.settings['seed']}. calls.csv has each call, and policies.csv the figures.",
    ]
