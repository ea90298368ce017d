"""The calcfunction that fits measured data."""

import tempfile
from pathlib import Path
from typing import Any

from aiida import orm
from aiida.engine import calcfunction

from aiida_jpseudo import __version__
from aiida_jpseudo.calculations.functions import outputs_or_refusal
from aiida_jpseudo.database import nodes
from aiida_jpseudo.database.records import result_record
from aiida_jpseudo.errors import validated
from aiida_jpseudo.measured import read_measurements
from aiida_jpseudo.theory.spectra.fit.posterior import FitSettings


@calcfunction
def fit_data(result: orm.Dict, settings: orm.Dict | None = None, **data: orm.SinglefileData) -> Any:
    """A `result` or an `estimate`, refined against files of measured `data`. The outputs are those of an
    extraction, with the fitted `states`, the `samples` of the posterior, and the `model` if that was refined."""

    def compute() -> dict[str, Any]:
        options = validated(FitSettings, settings.get_dict() if settings else {}, "fit")
        with tempfile.TemporaryDirectory() as folder:
            paths = [Path(folder, name, Path(file.filename).name) for name, file in sorted(data.items())]
            for path in paths:
                path.parent.mkdir()
                path.write_bytes(data[path.parent.name].get_content("rb"))
            measurements = read_measurements(paths, options.unit)
        fit = result_record(result).refined(measurements, options, progress=True)
        return {
            "result": nodes.dict_node(fit.document | {"version": __version__}),
            "states": nodes.states_node(fit.states, "fit"),
            "samples": nodes.array_node({"parameters": fit.samples}),
            **({"matrices": nodes.matrices_node(fit.pseudospin)} if fit.pseudospin else {}),
            **({"model": nodes.model_node(fit.model)} if fit.model else {}),
        }

    return outputs_or_refusal(compute)
