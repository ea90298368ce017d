"""A quicker look-up of stored files."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from aiida.manage import get_manager
from aiida.repository.backend import DiskObjectStoreRepositoryBackend


class _LooseFirst(DiskObjectStoreRepositoryBackend):
    def _loose_path(self, key: str) -> Path:
        cut = self._container.loose_prefix_len
        return Path(self._container.get_folder(), "loose", key[:cut], key[cut:])

    def has_objects(self, keys: list[str]) -> list[bool]:
        return [True] * len(keys) if all(self._loose_path(key).is_file() for key in keys) else super().has_objects(keys)

    def open(self, key: str) -> Any:
        try:
            return self._loose_path(key).open("rb")
        except OSError:
            return super().open(key)


def look_at_loose_files_first() -> None:
    """Before it hashes or reads a file, AiiDA opens the index of the packed ones, though a run's are still loose."""
    storage: Any = get_manager().get_profile_storage()
    usual = storage.get_repository
    if "get_repository" not in vars(storage) and type(usual()) is DiskObjectStoreRepositoryBackend:
        storage.get_repository = lambda: _LooseFirst(usual()._container)
