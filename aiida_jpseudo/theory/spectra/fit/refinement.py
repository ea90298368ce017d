"""A fit from start to finish, and its document."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.stats import chi2

from aiida_jpseudo.errors import InputError
from aiida_jpseudo.model.arrays import Array
from aiida_jpseudo.model.measurements import Measurements
from aiida_jpseudo.model.setting import Setting
from aiida_jpseudo.model.states import SpinOrbitStates
from aiida_jpseudo.theory.algebra.groups import PointGroup
from aiida_jpseudo.theory.fshell.model import FShell
from aiida_jpseudo.theory.fshell.multiplets import multiplet_number
from aiida_jpseudo.theory.pseudospin import Pseudospin
from aiida_jpseudo.theory.pseudospin.document import Document
from aiida_jpseudo.theory.spectra.estimate import UNCALIBRATED
from aiida_jpseudo.theory.spectra.fit.linear import Solved
from aiida_jpseudo.theory.spectra.fit.posterior import UNLIKELY, FitSettings, Posterior
from aiida_jpseudo.theory.spectra.fit.targets import MultipletTarget, ShellTarget, Target

_CONSTRAINED = 0.7  # of the prior's width
_LISTED_SOLUTIONS = 10
_KEPT_KEYS = ("host", "site_symmetry", "distance", "bond_origin", "crystal_frame", "cell", "site_turns", "frame")


@dataclass(frozen=True, eq=False)
class Fit:
    """The best fit. `samples` of the posterior have a column for each of `document["parameters"]["names"]`."""

    document: Document
    pseudospin: Pseudospin | None
    states: SpinOrbitStates
    model: FShell | None
    samples: Array


def _target(
    result: Pseudospin | None, model: FShell | None, group: PointGroup, data: Measurements, whole: bool, computed: bool
) -> Target:
    count = 1
    for datum in data.data:
        try:
            count = max(count, multiplet_number(model, datum.multiplet) + 1) if model and datum.multiplet else count
        except InputError as error:
            raise InputError(f"{datum.row}: {error}") from None
    if result and not whole and count == 1:
        return MultipletTarget(result)
    if model is None:
        raise InputError(
            "This result has only its ground multiplet; a run with molcas.f_shell=true has the whole shell."
        )
    # The textbook model, so that the fitted parameters give the same levels in any program.
    return ShellTarget(model.parametrised(), group, count, computed)


def refine(
    result: Pseudospin | None,
    model: FShell | None,
    group: PointGroup,
    origin: Document,
    data: Measurements,
    settings: FitSettings,
    progress: bool = False,
) -> Fit:
    """`origin` is the document of the start, as far as it has one."""
    if origin.get("fitted"):
        raise InputError("This is a fit already, and its data would count twice; start from the ab initio result.")
    if data.spectra:
        raise InputError("A table has more peaks than a multiplet has levels; give a spectrum's peaks, not its curve.")
    if not data.data:
        raise InputError("The data hold nothing to fit but the ground level.")
    computed = origin.get("ligand_field", {}).get("free_ion") == "computed"
    target = _target(result, model, group, data, settings.whole_shell, computed)
    width = settings.prior_width or origin.get("relative_error", UNCALIBRATED.error)
    ion = model.ion if model else result.ion if result else None
    posterior = Posterior(target, data.data, settings, width, Setting.of({"frame": np.eye(3)} | origin), ion)
    samples, best = posterior.parameters(posterior.sample(progress)), posterior.parameters(posterior.maxima[0].point)
    outcome = target.outcome(best[:-1])
    document = outcome.document | {key: origin[key] for key in _KEPT_KEYS if key in origin}
    _add_uncertainties(document, posterior, best[:-1], samples[:, :-1])
    parameters = _parameters(posterior, best[:-1], samples[:, :-1])
    details = {
        "points": len(data.data),
        "start": origin.get("method"),
        "prior_width": width if settings.prior else None,
        "seed": settings.seed,
        "error_scale": posterior.inflation,
        "mean_field": [float(best[-1]), float(_interval(samples[:, -1], best[-1]))],
        "data": _data(posterior),
    }
    document |= {"method": "fit", "fitted": True, "chi2": posterior.maxima[0].chi2, "fit": details}
    document |= {"parameters": parameters, "solutions": _solutions(posterior)}
    inherited = [*origin.get("warnings", []), *document["warnings"]]
    document["warnings"] = list(dict.fromkeys([*_doubts(posterior, document), *inherited]))
    return Fit(document, outcome.pseudospin, outcome.states, outcome.model, samples[:, :-1] @ target.published.T)


def _interval(samples: Array, best: Array | float) -> Array:
    """The half-width about the best fit that holds 68 % of the posterior."""
    return np.asarray(np.percentile(np.abs(samples - best), 68.27, axis=0))


def _add_uncertainties(document: Document, posterior: Posterior, best: Array, samples: Array) -> None:
    model = posterior.comparison.model
    every = np.vstack([best, samples])
    solved = model.solve(every)
    some = model.solve(every[:: 1 + len(every) // 400], model.moment.shape[-1])
    energies, agreement = (
        _interval(solved.levels[1:], solved.levels[0]),
        (solved.irreps == solved.irreps[0]).mean(axis=0),
    )
    lists = [(next(iter(model.multiplets)), document["levels"])]
    for label, levels in lists + [(entry["label"], entry["levels"]) for entry in document.get("multiplets", [])]:
        for index, level in zip(model.multiplets.get(label, []), levels, strict=False):
            level |= {"uncertainty": float(energies[index]), "irrep_probability": float(agreement[index])}
            if "g" in level:
                level["g_uncertainty"] = _g_uncertainty(some, index, "g_parallel" in level)


def _g_uncertainty(solved: Solved, level: int, axial: bool) -> dict[str, Any]:
    def spread(axis: str) -> float:
        values = solved.g_value(level, axis)
        return round(float(_interval(values[1:], values[0])), 6)

    along = {"g_parallel": spread("z"), "g_perpendicular": spread("xy")} if axial else {}
    return {"g": [spread(axis) for axis in "123"], **along}


def _parameters(posterior: Posterior, best: Array, samples: Array) -> Document:
    target = posterior.target
    columns = {
        "values": target.published @ best,
        "uncertainties": _interval(samples @ target.published.T, target.published @ best),
        "ab_initio": target.published @ target.ab_initio,
        "prior_centres": target.published @ target.start,
        "prior_widths": np.linalg.norm(target.published @ posterior.root[:-1], axis=1),
    }
    # Without a prior, its nominal width is no yardstick; a parameter must then differ from zero.
    yardstick = columns["prior_widths"] if posterior.settings.prior else np.abs(columns["values"])
    loose = columns["uncertainties"] > _CONSTRAINED * yardstick
    return {name: dict(zip(target.names, column.tolist(), strict=True)) for name, column in columns.items()} | {
        "convention": target.convention,
        "unit": "cm-1",
        "names": target.names,
        "unconstrained": [name for name, is_loose in zip(target.names, loose, strict=True) if is_loose],
    }


def _solutions(posterior: Posterior) -> list[Document]:
    target, model, solutions = posterior.target, posterior.comparison.model, []
    for maximum in posterior.maxima[:_LISTED_SOLUTIONS]:
        parameters = posterior.parameters(maximum.point)[:-1]
        solved = model.solve(parameters[None])
        levels = [
            {"energy": float(solved.levels[0, index]), "irrep": model.irreps[solved.irreps[0, index]]}
            for index in next(iter(model.multiplets.values()))
        ]
        terms = dict(zip(target.names, (target.published @ parameters).tolist(), strict=True))
        solutions.append({"weight": maximum.weight, "chi2": maximum.chi2, "levels": levels, "terms": terms})
    return solutions


def _data(posterior: Posterior) -> list[Document]:
    comparison, point = posterior.comparison, posterior.maxima[0].point[None]
    levels = comparison.assigned(comparison.model.solve(posterior.parameters(point)[:, :-1]).levels)[0].tolist()
    places = {
        index: place for members in comparison.model.multiplets.values() for place, index in enumerate(members, 1)
    }
    return [
        {key: value for key, value in vars(datum).items() if value is not None and key != "series"}
        | ({"level": places[level], "assigned": datum.level is not None} if row in comparison.levels else {})
        | {"model": float(model), "start": float(start)}
        for row, (datum, level, model, start) in enumerate(
            zip(comparison.data, levels, posterior.predict(point)[0], posterior.at_start, strict=True)
        )
    ]


def _doubts(posterior: Posterior, document: Document) -> list[str]:
    doubts, point, details = [], posterior.maxima[0].point, document["fit"]
    if details["error_scale"] > 1:
        doubts.append(
            f"The model misses the data (χ² = {document['chi2']:.3g} for {details['points']} values), so the "
            f"uncertainties take all errors as {details['error_scale']:.2g} times larger; check assignments and units."
        )
    if posterior.settings.prior and chi2.sf(point @ point, min(len(point), details["points"])) < UNLIKELY:
        doubts.append(
            f"The data and the prior disagree: the fit lies {np.linalg.norm(point):.1f} prior widths from the "
            "ab initio field, so its uncertainties may be too small; check the data, or raise --prior-width."
        )
    if (weight := document["solutions"][0]["weight"]) < 0.8:
        doubts.append(f"Several solutions fit; the one shown has a weight of {weight:.0%}, and ± covers them all.")
    if posterior.target.group.name == "C1" and not document.get("site_symmetry"):
        doubts.append("No symmetry was given, so all terms were refined; --symmetry leaves only the allowed ones.")
    return doubts
