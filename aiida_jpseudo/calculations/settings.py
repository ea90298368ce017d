"""Changing settings without breaking their provenance."""

from aiida import orm
from aiida.engine import calcfunction

from aiida_jpseudo.calculations.frugal import frugal
from aiida_jpseudo.planning.protocols import merged


@frugal
@calcfunction
def revise_settings(settings: orm.Dict, changes: orm.Dict) -> orm.Dict:
    """The settings with the changes of a repair or a scan point."""
    return orm.Dict(merged(settings.get_dict(), changes.get_dict()))
