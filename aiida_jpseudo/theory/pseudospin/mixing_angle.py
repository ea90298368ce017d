"""J = 9/2: the paper's angle α between the two Γ8 quartets, and the curve j10(α)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from aiida_jpseudo.model.arrays import Array
from aiida_jpseudo.theory.pseudospin.levels import Level
from aiida_jpseudo.theory.pseudospin.mapping import first_rank

# |Γ8, −1/2⟩ of the paper's two copies at α = 0, on M = −9/2, −1/2, +7/2 (Appendix A).
_ROWS = [0, 4, 8]
_COPIES = np.array([[-5 * 3**0.5, 42**0.5, 3**0.5], [0, 2 * 2**0.5, -4 * 7**0.5]]) / (2 * 30**0.5)


@dataclass(frozen=True, eq=False)
class MixingAngle:
    """`alpha0` in [0, π), with Γ8⁽¹⁾ the upper quartet; j10(α) = Re Σ_n c_n exp(i n (α − α0))."""

    alpha0: float
    harmonics: Array

    def j10(self, alpha: ArrayLike, derivative: int = 0) -> Array:
        orders = 1j * np.arange(3)
        waves = np.exp(np.multiply.outer(np.asarray(alpha, dtype=float) - self.alpha0, orders))
        curve: Array = (waves @ (self.harmonics * orders**derivative)).real
        return curve

    @property
    def second_maximum(self) -> tuple[float, float]:
        """(α, j10) of the other branch, near α0 − π."""
        alpha = self.alpha0 - np.pi
        for _ in range(8):
            alpha -= float(self.j10(alpha, 1) / self.j10(alpha, 2))
        return alpha, float(self.j10(alpha))


def mixing_angle(levels: list[Level], total: Array) -> MixingAngle:
    """From the cubic levels and (Jx, Jy, Jz), both in the basis |J̃ M⟩."""
    lower, upper = (level.states for level in levels if level.irrep == "Gamma8")
    overlaps = _COPIES @ np.array([upper[_ROWS, 1], lower[_ROWS, 1]]).T
    lower = lower * np.sign(np.linalg.det(overlaps))
    quartets = upper @ upper.T + lower @ lower.T
    generator = upper @ lower.T - lower @ upper.T
    samples = [
        first_rank(total, np.eye(10) + (np.cos(delta) - 1) * quartets + np.sin(delta) * generator)
        for delta in 2 * np.pi * np.arange(5) / 5
    ]
    alpha0 = np.arctan2(overlaps[1, 0], overlaps[0, 0]) % np.pi
    return MixingAngle(float(alpha0), np.fft.rfft(samples) * [1, 2, 2] / 5)
