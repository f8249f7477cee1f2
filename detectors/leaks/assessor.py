"""What one hump is: its evidence, its fit, and the sightings that follow."""

from dataclasses import replace

import numpy as np

from detectors.leaks.character import Character
from detectors.leaks.evidence import Finding, weigh_signal
from detectors.leaks.fit import Fit, Source, fit_pass
from detectors.leaks.humps import Hump, Terrain
from detectors.leaks.model import Sighting
from detectors.leaks.propagation import Floats
from detectors.leaks.shape import is_worth_fitting, stands_out, weigh_shape
from detectors.leaks.sighting import SightingMaker
from detectors.leaks.switches import Switches
from detectors.leaks.trace import MEMORY_M, Trace

PASSING = "the van is still passing"


class Assessor:
    def __init__(self, maker: SightingMaker, trace: Trace, layer: Character) -> None:
        self._maker, self._trace, self._layer = maker, trace, layer
        self.switches = Switches(tracked=maker.channel.signal == "carrier")
        self._passed: list[tuple[Floats, Floats]] = []  # along and power of the leaks just behind

    def so_far(self, name: str | None, terrain: Terrain, hump: Hump, *, fitted: bool) -> Sighting | None:
        """Of a pass in progress. None if it has not been told of, under `name`, and is not yet worth telling of."""
        if name is None and not stands_out(terrain, hump):
            return None
        finding = self._weigh(terrain, hump)
        fit = self._fit(terrain, hump, finding) if fitted else None
        source = fit.sources[0] if fit else None
        weigh_shape(finding, terrain, hump, fit, source, self._earlier(terrain))
        if name is None and finding.rejected:
            return None
        finding.evidence.append(PASSING)
        return self._sighting(name, terrain, hump, finding, fit, source)

    def in_full(self, name: str | None, terrain: Terrain, hump: Hump) -> list[tuple[Sighting, float]]:
        """The hump's own sighting, then any found on its flanks; each with how far along the road it is."""
        finding = self._weigh(terrain, hump)
        fit, earlier = self._fit(terrain, hump, finding), self._earlier(terrain)
        assessed: list[tuple[Sighting, float]] = []
        sources: tuple[Source | None, ...] = fit.sources if fit else (None,)
        for source in sources:
            if assessed and source is not None:
                power = float(np.interp(source.along_m, terrain.along_m, terrain.power))
                name, hump = None, replace(hump, peak_m=source.along_m, power=power)
                finding = self._weigh(terrain, hump)
            weigh_shape(finding, terrain, hump, fit, source, earlier)
            if source is not None and not finding.rejected and not finding.doubtful:
                self._passed.append((terrain.along_m, source.own))
            sighting = self._sighting(name, terrain, hump, finding, fit, source)
            assessed.append((sighting, source.along_m if source else hump.peak_m))
        return assessed

    def _weigh(self, terrain: Terrain, hump: Hump) -> Finding:
        return weigh_signal(self._maker.channel, self._layer, terrain, hump, self.switches)

    def _fit(self, terrain: Terrain, hump: Hump, finding: Finding) -> Fit | None:
        channel = self._maker.channel
        worth = is_worth_fitting(finding, terrain, hump, tracked=channel.signal == "carrier")
        return fit_pass(channel, terrain, hump) if worth else None

    def _earlier(self, terrain: Terrain) -> Floats:
        self._passed = [each for each in self._passed if each[0][-1] > terrain.along_m[-1] - MEMORY_M]
        return sum((_extended(*each, terrain.along_m) for each in self._passed), np.zeros(len(terrain.along_m)))

    def _sighting(
        self, name: str | None, terrain: Terrain, hump: Hump, finding: Finding, fit: Fit | None, source: Source | None
    ) -> Sighting:
        sighting = self._maker.at_the_van(name, terrain, hump, finding, self._trace.spectrum_near(hump.peak_m))
        if fit is None or source is None or finding.rejected:
            return sighting
        return self._maker.located(sighting, terrain.points, fit, source)


def _extended(along_m: Floats, power: Floats, wanted_m: Floats) -> Floats:
    """A source's power along the road, carried on past its last cell by the inverse square."""
    peak_m = along_m[np.argmax(power)]
    known_m = max(float(along_m[-1] - peak_m), 10.0)
    extended: Floats = np.interp(wanted_m, along_m, power) * (known_m / np.maximum(wanted_m - peak_m, known_m)) ** 2
    return extended
