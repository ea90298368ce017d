"""Changing settings without breaking their provenance."""

from typing import Any

from aiida import orm
from aiida.engine import calcfunction


def merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """`changes` laid over `base`, section by section."""
    return base | {
        key: merged(base[key], value) if isinstance(value, dict) and isinstance(base.get(key), dict) else value
        for key, value in changes.items()
    }


@calcfunction
def revise_settings(settings: orm.Dict, changes: orm.Dict) -> orm.Dict:
    """The settings with the changes of a repair or a scan point."""
    return orm.Dict(merged(settings.get_dict(), changes.get_dict()))
