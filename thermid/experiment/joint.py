"""Which inputs several tests share, and what each is called among them."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import PurePath

from thermid.experiment.record import Measurement


def joint_name(measurements: Sequence[Measurement], test: int, local: str) -> str:
    """The name among all tests of one test's input or sensor. Equal names mean one and the same input.

    Layers of one name share their material, and specimens of one name their lengths and calibration.
    All else belongs to its own test, and takes that file's stem as a prefix.
    """
    if len(measurements) == 1:
        return local
    experiment = measurements[test].experiment
    scope = next((place.scope for place in experiment.places if place.name == local), "test")
    if scope == "material":
        return local
    if scope == "specimen" and (specimen := experiment.specimen.name) is not None:
        alone = all(other.experiment.specimen.name == specimen for other in measurements)
        return local if alone else f"{specimen}.{local}"
    stems = [PurePath(measurement.name).stem for measurement in measurements]
    return f"{stems[test]}.{local}" if stems.count(stems[test]) == 1 else f"{stems[test]}-{test + 1}.{local}"
