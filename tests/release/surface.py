"""An interface as two sets, so that one comparison serves every language."""

from dataclasses import dataclass, field


@dataclass
class Surface:
    #: Pairs of an item and something that a program may rely on. None may go.
    offers: set = field(default_factory=set)
    #: Pairs of an item and something that a program must give or handle. No old item may gain one.
    demands: set = field(default_factory=set)

    def offer(self, item, fact="exists"):
        self.offers.add((item, fact))

    def demand(self, item, fact):
        self.demands.add((item, fact))

    def broken_by(self, later):
        """A line for each way in which `later` breaks a program that was written for this."""
        known = {item for item, _ in self.offers}
        lost = [f"{item} has lost: {fact}" for item, fact in self.offers - later.offers]
        added = later.demands - self.demands
        return sorted(lost + [f"{item} now needs: {fact}" for item, fact in added if item in known])


def assert_kept(old, new, added):
    """`new` must break nothing. Going back to `old` removes the item `added`, which must be seen."""
    breaks = old.broken_by(new)
    assert not breaks, "\n".join(breaks)
    assert f"{added} has lost: exists" in new.broken_by(old)
