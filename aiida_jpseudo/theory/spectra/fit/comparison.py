"""The model's value for each datum, for many sets of parameters at once."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
from scipy.interpolate import CubicSpline

from aiida_jpseudo.errors import InputError
from aiida_jpseudo.model import units
from aiida_jpseudo.model.arrays import Array
from aiida_jpseudo.model.ions import Ion, plain_label
from aiida_jpseudo.model.measurements import Datum
from aiida_jpseudo.model.setting import Setting
from aiida_jpseudo.theory.spectra import thermal
from aiida_jpseudo.theory.spectra.fit.linear import LinearModel, Solved
from aiida_jpseudo.theory.spectra.neutron import form_factor

_THERMAL = ("chi", "M", "C")
# The search is coarse in three ways: lowest states only, few directions, and few fields. What that misses is
# added as a constant, which makes it exact at the model's origin.
_COARSE = (11, 9)  # order of the Lebedev rule; fields
_FINE = (35, 24)
_FINE_STATES = 49


class Comparison:
    def __init__(
        self, model: LinearModel, data: list[Datum], setting: Setting, ion: Ion | None, mean_field: float
    ) -> None:
        self.model, self.data, self.setting = model, data, setting
        self.values, self.errors = np.array([[datum.value, datum.error] for datum in data]).T
        self.slow = np.array([datum.kind == "M" for datum in data])
        self.levels = {row: self._level(datum) for row, datum in enumerate(data) if datum.kind not in _THERMAL}
        self.unassigned = self._unassigned()
        self.peak_of = {datum.row: row for row, datum in enumerate(data) if datum.kind == "energy"}
        self.curves: dict[tuple[str, tuple[float, ...] | None], list[int]] = defaultdict(list)
        self.series: dict[str, list[int]] = defaultdict(list)
        self.form = np.ones(len(data))
        for row, datum in enumerate(data):
            if datum.kind in _THERMAL:
                self.curves[datum.kind, datum.direction].append(row)
            elif datum.kind == "intensity":
                self.series[datum.series].append(row)
                self.form[row] = _form_factor(ion, datum) ** 2
        needy = [row for row, datum in enumerate(data) if datum.kind in ("g", "intensity")]
        self.states = model.thermal_size if needy or self.curves else 0
        ground = next(iter(model.multiplets.values()))
        if any(max(self._candidates(data[row])) > max(ground) for row in needy):
            self.states = model.moment.shape[-1]
        self.grids = {(key, rule): self._grid(key[1], rule[0]) for key in self.curves for rule in (_COARSE, _FINE)}
        self.offsets = np.zeros(len(data))
        if self.curves:
            solved, complete, constant = (
                model.solve(model.origin[None], self.states),
                model.complete,
                np.array([mean_field]),
            )
            size = (
                np.flatnonzero(np.diff(complete.energies[: _FINE_STATES + 1], append=np.inf)[:_FINE_STATES] > 1e-3)[-1]
                + 1
            )
            fine = self._thermal(
                complete.energies[None, :size], complete.moment[None, :, :size, :size], constant, _FINE
            )
            self.offsets = (fine - self._thermal(*self._lowest(solved), constant, _COARSE))[0]

    def _candidates(self, datum: Datum) -> list[int]:
        known = self.model.multiplets
        label = plain_label(datum.multiplet) if datum.multiplet else next(iter(known))
        if label not in known:
            raise InputError(
                f"{datum.row}: {datum.multiplet} is not the ground multiplet, and only a run with the f-shell model "
                "has others."
            )
        return known[label]

    def _level(self, datum: Datum) -> int | None:
        candidates = self._candidates(datum)
        if datum.level is None:
            return None
        if datum.level > len(candidates):
            raise InputError(
                f"{datum.row}: there is no level {datum.level}, since the multiplet has {len(candidates)} "
                f"in {self.model.group.name}."
            )
        index = candidates[datum.level - 1]
        if index == 0 and datum.kind != "g":
            raise InputError(f"{datum.row}: level 1 is the ground level, at zero; the first excited level is 2.")
        if datum.kind == "g" and all(self.model.levels[other].degeneracy != 2 for other in candidates):
            raise InputError(
                f"{datum.row}: a g value needs a doublet, and in {self.model.group.name} this multiplet has none."
            )
        return index

    def _unassigned(self) -> list[tuple[list[int], list[int]]]:
        """Per multiplet: the rows of its unassigned peaks by energy, and the levels that are left for them."""
        energies = [row for row, datum in enumerate(self.data) if datum.kind == "energy"]
        taken, groups = {0, *(self.levels[row] for row in energies)}, defaultdict(list)
        for row in sorted(energies, key=lambda row: self.values[row]):
            if self.levels[row] is None:
                groups[tuple(index for index in self._candidates(self.data[row]) if index not in taken)].append(row)
        for free, rows in groups.items():
            if len(rows) > len(free):
                raise InputError(
                    f"{self.data[rows[len(free)]].row}: there are more peaks than the multiplet has excited levels "
                    f"in {self.model.group.name}."
                )
        return [(rows, list(free)) for free, rows in groups.items()]

    def _grid(self, direction: tuple[float, ...] | None, order: int) -> tuple[Array, Array, Array | None]:
        """Distinct directions and their weights for M; all directions for χ, or None for a powder."""
        if direction is None:
            return *thermal.powder(order, self.model.group.cartesian), None
        seen = self.setting.seen_by_sites(direction)
        return *thermal.distinct_directions(seen, np.ones(len(seen)), self.model.group.cartesian), seen

    def _lowest(self, solved: Solved) -> tuple[Array, Array]:
        size = self.model.thermal_size
        return solved.energies[:, :size], solved.moment[:, :, :size, :size]

    def _thermal(
        self, energies: Array, moment: Array, mean_field: Array, rule: tuple[int, int], slow: bool = True
    ) -> Array:
        """χ is that of the single ion. The mean field in M(H) is taken from the measured M."""
        values = np.zeros((len(energies), len(self.data)))
        for (kind, direction), rows in self.curves.items():
            kelvin, which = np.unique([self.data[row].temperature for row in rows], return_inverse=True)
            directions, weights, seen = self.grids[(kind, direction), rule]
            if kind == "C":
                values[:, rows] = thermal.heat_capacity(energies, kelvin)[which].T
            elif kind == "chi":
                values[:, rows] = thermal.chi_t(energies, moment, kelvin, seen)[which].T / kelvin[which]
            elif slow:
                applied = np.array([self.data[row].tesla for row in rows], dtype=float)
                fields = applied + np.outer(mean_field, self.values[rows]) * units.MOLAR_MAGNETON / 1e4
                nodes = max(applied.max(), 0.01) * 1.2 * (np.arange(1, rule[1] + 1) / rule[1]) ** 2
                curves = thermal.magnetization(energies, moment, kelvin, nodes, directions, weights)[which]
                odd = np.vstack([-np.eye(len(nodes))[::-1], np.zeros(len(nodes)), np.eye(len(nodes))])
                shares = CubicSpline([*-nodes[::-1], 0, *nodes], odd)(np.clip(fields, -nodes[-1], nodes[-1]))
                values[:, rows] = np.einsum("nrf,rfn->nr", shares, curves)
        return values

    def assigned(self, levels: Array) -> Array:
        """The level of each datum; unassigned peaks take those that fit best in the same order."""
        chosen = np.tile([self.levels.get(row) or 0 for row in range(len(self.data))], (len(levels), 1))
        for rows, free in self.unassigned:
            misfits = ((levels[:, None, free] - self.values[rows, None]) / self.errors[rows, None]) ** 2
            chosen[:, rows] = np.array(free)[_ordered_match(misfits)]
        for row in (row for rows in self.series.values() for row in rows if self.levels[row] is None):
            chosen[:, row] = chosen[:, self.peak_of[self.data[row].row]]
        return chosen

    def predict(self, parameters: Array, mean_field: Array, slow: bool = True) -> Array:
        """Shape (sets, data). Without `slow`, the columns of M(H) hold nothing of use."""
        solved = self.model.solve(parameters, self.states)
        chosen = self.assigned(solved.levels)
        values = np.take_along_axis(solved.levels, chosen, axis=1)
        if self.curves:
            rows = [row for rows in self.curves.values() for row in rows]
            values[:, rows] = (self._thermal(*self._lowest(solved), mean_field, _COARSE, slow) + self.offsets)[:, rows]
        for row, datum in enumerate(self.data):
            if datum.kind == "chi":
                values[:, row] /= np.maximum(1 - mean_field * values[:, row], 1e-3)
            elif datum.kind == "g":
                values[:, row] = solved.g_value(self.levels[row] or 0, datum.axis or "mean")
        for rows in self.series.values():
            shape = np.take_along_axis(solved.strengths(), chosen[:, rows], axis=1) * self.form[rows]
            weighted = shape / self.errors[rows] ** 2
            scale = weighted @ self.values[rows] / ((weighted * shape).sum(axis=1) + 1e-300)
            values[:, rows] = shape * scale[:, None]
        return values


def _form_factor(ion: Ion | None, datum: Datum) -> float:
    if not datum.q:
        return 1.0
    if ion is None:
        raise InputError(f"{datum.row}: the form factor at Q depends on the ion; give the ion, not only J.")
    j0, j2 = form_factor(ion).radial(datum.q)
    return j0 + (2 / ion.hund.lande_g - 1 if ion.hund.J else -1) * j2


def _ordered_match(misfits: Array) -> Array:
    """For misfits of shape (sets, peaks, levels): the ascending levels of least total misfit, one per peak."""
    totals = [misfits[:, 0]]
    for peak in range(1, misfits.shape[1]):
        before = np.minimum.accumulate(totals[-1], axis=1)
        totals.append(misfits[:, peak] + np.hstack([np.full((len(before), 1), np.inf), before[:, :-1]]))
    chosen, above = [], np.full(len(misfits), misfits.shape[2])
    for total in reversed(totals):
        above = np.where(np.arange(total.shape[1]) < above[:, None], total, np.inf).argmin(axis=1)
        chosen.append(above)
    return np.column_stack(chosen[::-1])
