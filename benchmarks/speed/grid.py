"""Every feature through every interface, at a small size and at ten times that."""

from collections.abc import Collection, Iterator
from functools import partial

from benchmarks.goals import Figure, Goal
from benchmarks.speed.features import FEATURES, Feature
from benchmarks.speed.interfaces import costs
from benchmarks.speed.meter import Cost, apart, cost

GROWTH = Goal(at_most=12)
LEAST_SECONDS = 0.05  # a shorter time counts as this in a growth: other processes' clocks tick in hundredths
HEADINGS = ("Feature", "Interface", "Seconds", "Beside", "Time over it", "Memory over it", "Growth: time", "memory")


def _measured(feature: Feature, interfaces: Collection[str]) -> dict[str, list[Cost]]:
    found: dict[str, list[Cost]] = {}
    for interface, spent in costs(feature, interfaces):
        found.setdefault(interface, []).append(spent)
    if feature.peer and "python" in interfaces:
        found["peer"] = [cost(feature.peer[1](feature.case(size), size)) for size in feature.sizes]
    return found


def _both(values) -> str:
    return "; ".join(f"{value:.2f}" for value in values)


def _print_row(cells) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def _print_headings(headings) -> None:
    print()
    _print_row(headings)
    print("|---" + "|--:" * (len(headings) - 1) + "|")


def figures(names: Collection[str], interfaces: Collection[str]) -> Iterator[Figure]:
    """Prints a row for each cell. With no peer, it stands beside a small plain fit, in Python. Then it sums them up."""
    plain = FEATURES["number"]
    unit = cost(plain.case(plain.small).fit)
    print(f"A plain fit of {plain.small} runs: {unit.seconds:.2f} s, {unit.gigabytes:.2f} GB")
    _print_headings(HEADINGS)
    summary = []
    for name in names:
        feature = FEATURES[name]
        wanted = [interface for interface in interfaces if getattr(feature, interface) is not None]
        found = apart(partial(_measured, feature, wanted)) if wanted else {}
        label = f"{name}: {feature.sizes[0]:,}; {feature.sizes[1]:,} {feature.unit}"
        in_fits = {key: "; ".join(f"{one.seconds / unit.seconds:.1f}" for one in found[key]) for key in wanted}
        summary.append([label, *(in_fits.get(interface, "") for interface in interfaces)])
        for interface in wanted:
            small, large = ours = found[interface]
            has_peer = interface == "python" and feature.peer
            beside, theirs = (feature.peer[0], found["peer"]) if has_peer else ("a plain fit", [unit, unit])
            time, memory = large.seconds / max(small.seconds, LEAST_SECONDS), large.gigabytes / small.gigabytes
            cells = (
                label,
                interface,
                _both(one.seconds for one in ours),
                beside,
                _both(one.seconds / other.seconds for one, other in zip(ours, theirs, strict=True)),
                _both(one.gigabytes / other.gigabytes for one, other in zip(ours, theirs, strict=True)),
                f"{time:.1f}",
                f"{memory:.1f}",
            )
            _print_row(cells)
            what = f"{name}, {interface}, at ten times the {feature.unit}"
            yield Figure(f"{what}: time", time, GROWTH)
            yield Figure(f"{what}: memory", memory, GROWTH)
    _print_headings(["Time in plain fits", *interfaces])
    for row in summary:
        _print_row(row)
