"""Which worker of a cluster holds each object of a group. An object that moves is built again."""

from __future__ import annotations

import math
from dataclasses import dataclass

from .link import Link

_WINDOW = 1.0
"""The seconds that the busiest worker must have worked before its times are trusted."""

_EVEN = 0.1
"""Workers whose times differ by less than this share are left alone, since a move loses a warm start."""


@dataclass(eq=False)
class Home:
    """Where an object lives, whether it has been built there, and its seconds since the last balancing."""

    link: Link
    built: bool = False
    seconds: float = 0.0


class Placement:
    def __init__(self, group: int, count: int) -> None:
        self._group, self._count = group, count
        self.homes: dict[int, Home] = {}
        self.links: list[Link] = []

    def _move(self, place: int, link: Link) -> None:
        if old := self.homes.get(place):
            old.link.dropped.append((self._group, place))
        self.homes[place] = Home(link)

    def spread(self, links: list[Link]) -> None:
        """Give these workers equally many objects for each thread, moving as few as possible."""
        self.links = links
        held: dict[Link, list[int]] = {link: [] for link in links}
        homeless: list[int] = []
        for place in range(self._count):
            home = self.homes.get(place)
            (held[home.link] if home and home.link in held else homeless).append(place)
        while True:
            light = min(links, key=lambda link: (len(held[link]) + 1) / link.threads)
            heavy = max(links, key=lambda link: len(held[link]) / link.threads)
            if not homeless and len(held[heavy]) / heavy.threads <= (len(held[light]) + 1) / light.threads:
                return
            held[light].append(place := homeless.pop(0) if homeless else held[heavy].pop())
            self._move(place, light)

    def balance(self) -> None:
        """Move objects from the worker that took longest to the one that took least, while that helps."""
        loads, unmoved = dict.fromkeys(self.links, 0.0), dict(self.homes)
        for home in self.homes.values():
            loads[home.link] += home.seconds / home.link.threads
        if max(loads.values()) < _WINDOW:
            return
        while True:
            heavy, light = max(loads, key=loads.__getitem__), min(loads, key=loads.__getitem__)
            after = {
                place: (
                    loads[heavy] - home.seconds / heavy.threads,
                    loads[light] + home.seconds / light.threads,
                )
                for place, home in unmoved.items()
                if home.link is heavy
            }
            longest = min(map(max, after.values()), default=math.inf)
            if loads[light] > (1 - _EVEN) * loads[heavy] or longest >= loads[heavy]:
                break
            place = min(after, key=lambda place: max(after[place]))
            loads[heavy], loads[light] = after[place]
            del unmoved[place]
            self._move(place, light)
        for home in self.homes.values():
            home.seconds = 0.0
