"""The posterior of a target and its data: coordinates, maxima and samples."""

from __future__ import annotations

from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field
from scipy.linalg import block_diag
from scipy.stats import chi2

from aiida_jpseudo.model.arrays import Array
from aiida_jpseudo.model.ions import Ion
from aiida_jpseudo.model.measurements import Datum
from aiida_jpseudo.model.setting import Setting
from aiida_jpseudo.theory.spectra.fit import search
from aiida_jpseudo.theory.spectra.fit.comparison import Comparison
from aiida_jpseudo.theory.spectra.fit.targets import Target

UNLIKELY = 2e-3
_NO_PRIOR = 5.0  # a width that only keeps unconstrained parameters finite
_WEISS_WIDTH = 30.0  # K; the prior of a fitted mean-field constant
_SLOW_STARTS = 12  # with M(H), which takes a diagonalisation per field and direction


class FitSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    unit: str | None = Field(default=None, description="Of energies whose header names none.")
    prior_width: float | None = Field(
        default=None, gt=0, le=5, description="The relative error of the starting levels."
    )
    prior: bool = Field(default=True, description="False leaves the parameters to the data alone.")
    mean_field: float | Literal["fit"] = Field(default=0.0, description="λ in 1/χ = 1/χ0 − λ, in mol/cm³, or `fit`.")
    whole_shell: bool = Field(default=False, description="Refine the f-shell model even for ground-multiplet data.")
    starts: int = Field(default=64, ge=2, le=5000, description="Of the search.")
    steps: int = Field(default=400, ge=10, le=100_000, description="Of each walker.")
    seed: int = Field(default=0, ge=0, description="Of the search and the sampling.")


class Posterior:
    """A point z stands for the parameters `mean` + `root` z; the last of those is the mean-field constant."""

    def __init__(
        self, target: Target, data: list[Datum], settings: FitSettings, width: float, setting: Setting, ion: Ion | None
    ) -> None:
        self.target, self.settings, self._context = target, settings, (data, setting, ion)
        self.rng = np.random.default_rng(settings.seed)
        root = np.linalg.cholesky(target.covariance(width if settings.prior else _NO_PRIOR, settings.prior))
        self.mean = np.append(target.start, 0.0 if settings.mean_field == "fit" else settings.mean_field)
        self.root = np.vstack([root, np.zeros(len(root))])
        if settings.mean_field == "fit":
            curie = [datum.value * (datum.temperature or 0) for datum in data if datum.kind == "chi"]
            self.root = block_diag(root, _WEISS_WIDTH / max(curie, default=10.0))
        self._linearise(np.zeros(self.root.shape[1]))
        self.at_start = self.predict(np.zeros((1, self.root.shape[1])))[0]
        self.maxima = self._search()

    def parameters(self, points: Array) -> Array:
        return np.asarray(self.mean + points @ self.root.T)

    def _linearise(self, point: Array) -> None:
        parameters = self.parameters(point)
        self.comparison = Comparison(self.target.linearised(parameters[:-1]), *self._context, parameters[-1])

    def predict(self, points: Array, slow: bool = True) -> Array:
        parameters = self.parameters(points)
        return self.comparison.predict(parameters[:, :-1], parameters[:, -1], slow)

    def residuals(self, points: Array, slow: bool = True) -> Array:
        return np.asarray((self.predict(points, slow) - self.comparison.values) / self.comparison.errors)

    def _search(self) -> list[search.Maximum]:
        count = min(self.settings.starts, _SLOW_STARTS) if self.comparison.slow.any() else self.settings.starts
        starts = self.rng.normal(size=(count, self.root.shape[1])) * (1.5 if self.settings.prior else 0.7 / _NO_PRIOR)
        starts[:2] = 0
        points = search.search(self.residuals, starts)
        for _ in range(0 if self.target.exact and not self.comparison.curves else 8):
            found = search.maxima(self.residuals, points)
            self._linearise(found[0].point)
            points = search.descend(self.residuals, np.array([maximum.point for maximum in found]))
            if np.abs(self.residuals(points[:1]) - self.residuals(found[0].point[None])).max() < 0.02:
                break
        return search.maxima(self.residuals, points)

    @property
    def freedom(self) -> float:
        """The data, less the parameters that they fix and the scales of intensities."""
        jacobian = search.slopes(self.residuals, self.maxima[0].point[None])[1][0]
        gains = np.linalg.svd(jacobian, compute_uv=False) ** 2
        return max(len(jacobian) - float(np.sum(gains / (1 + gains))) - len(self.comparison.series), 1.0)

    @property
    def inflation(self) -> float:
        """The factor on all errors that a model which misses the data needs for its error bars to mean anything."""
        misfit, freedom = self.maxima[0].chi2, self.freedom
        return float(np.sqrt(misfit / freedom)) if chi2.sf(misfit, freedom) < UNLIKELY else 1.0

    def sample(self, progress: bool) -> Array:
        """M(H) is taken as linear about the nearest maximum."""
        slow, inflation = self.comparison.slow, self.inflation
        centres = np.array([maximum.point for maximum in self.maxima])
        values, jacobian = search.slopes(self.residuals, centres)

        def residuals(points: Array) -> Array:
            result = self.residuals(points, slow=False)
            if slow.any():
                near = np.linalg.norm(points[:, None] - centres, axis=2).argmin(axis=1)
                result[:, slow] = (values[near] + np.einsum("ndp,np->nd", jacobian[near], points - centres[near]))[
                    :, slow
                ]
            return result / inflation

        return search.sample(residuals, self.maxima, self.settings.steps, self.rng, progress)
