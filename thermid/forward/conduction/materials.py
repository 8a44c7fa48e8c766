"""Φ = ∫k dT and H = ρ ∫cp dT of every zone at θ, and their derivatives."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.interpolate import PPoly

from thermid.experiment.curves import polynomial
from thermid.experiment.quantities import Array
from thermid.forward.equations import Indices, Polynomials
from thermid.forward.inputs import Affine, Inputs, Linear
from thermid.forward.polynomials import integral, on_breaks, pack, rising_powers


class _Table(NamedTuple):
    """Φ and H, which are linear in θ. If any density varies, H is per unit of density."""

    base: Polynomials
    rate: Array  # [piece, power, column]
    density: Linear | None  # [piece] and 1 for those of Φ


class Materials:
    """`parameters` are the entries of θ that change a material. Columns here count those, in that order."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs, case = inputs, inputs.case
        self._names: list[str] = []  # for each curve, its input
        densities = []
        for zone in case.zones:
            layer = "" if zone.contact else case.experiment.layers[zone.layer].name
            self._names += [layer and f"{layer}.conductivity", layer and f"{layer}.specific_heat"]
            densities += ["", layer and f"{layer}.density"]
        self._density = inputs.numbers(densities, default=1.0)
        self._columns: dict[str, slice] = {}
        parameters: list[int] = []
        entries = []
        for name, own in inputs.slices.items():
            if name in self._names or name in densities:
                first = len(parameters)
                parameters += range(own.start, own.stop)
                self._columns[name] = slice(first, len(parameters))
                entries.append(
                    ((self._names if name in self._names else densities).index(name), first, len(parameters))
                )
        self.parameters: Indices = np.array(parameters, np.int64)
        self.entries: Indices = np.array(entries, np.int64).reshape(-1, 3)  # a curve, and its range of columns
        self._plain = self._table({})

    def _table(self, clips: dict[str, Affine]) -> _Table:
        offsets, bases = [], {}
        for curve, name in enumerate(self._names):
            if not name:  # a contact has Φ = T and holds no heat
                offsets.append(polynomial(0.0) if curve % 2 else integral(polynomial(1.0)))
                continue
            offset, bases[curve] = clips.get(name) or self._inputs.affine(name)
            offsets.append(integral(offset))
        base = pack(offsets)
        rate = np.zeros((*base.coefficients.shape, len(self.parameters)))
        for curve, basis in bases.items():
            if (columns := self._columns.get(self._names[curve])) is not None:
                pieces = slice(base.first[curve], base.first[curve + 1])
                rate[pieces, : base.order[curve], columns] = rising_powers(integral(basis))
        density = self._density.rows(np.repeat(np.arange(len(offsets)), np.diff(base.first)).tolist())
        if density.rate.any():
            return _Table(base, rate, density)
        base = base._replace(coefficients=base.coefficients * density.base[:, None])
        return _Table(base, rate * density.base[:, None, None], None)

    def _clips(self, theta: Array) -> dict[str, Affine]:
        return {name: clip for name in self._columns if (clip := self._inputs.clipped(name, theta)) is not None}

    def at(self, theta: Array) -> tuple[Polynomials, Array]:
        """The curves, and the derivative of their coefficients, [piece, power, column]."""
        clips = self._clips(theta)
        return self._evaluated(self._table(clips) if clips else self._plain, theta)

    def _evaluated(self, table: _Table, theta: Array) -> tuple[Polynomials, Array]:
        first, order, origin, base = table.base
        coefficients, rate = base + table.rate @ theta[self.parameters], table.rate
        if table.density is not None:
            density = table.density.at(theta)
            rate = (
                rate * density[:, None, None] + coefficients[:, :, None] * table.density.rate[:, None, self.parameters]
            )
            coefficients *= density[:, None]
        return Polynomials(first, order, origin, coefficients), rate

    def unclipped_rate(self, theta: Array) -> Array:
        """The derivative from `at`, as though no limit cut off a curve."""
        clips = {}
        for name, clip in self._clips(theta).items():
            basis = on_breaks(self._inputs.affine(name).basis, clip.basis.x)
            own = theta[self._inputs.slices[name]]
            clips[name] = Affine(PPoly.construct_fast(clip.offset.c + (clip.basis.c - basis.c) @ own, basis.x), basis)
        return self._evaluated(self._table(clips) if clips else self._plain, theta)[1]
