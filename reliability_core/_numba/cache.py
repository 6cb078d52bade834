"""numba's disk cache, for our kernels only: never stale, and never a cause of failure."""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile

from .sources import fingerprint, signature_text

_SEAL_BYTES = hashlib.sha256().digest_size


class _SealedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Each file ends in a hash of its contents and the sources. One that fails it is a miss.

    Damage may leave a valid pickle of broken machine code, so nothing is unpickled unchecked.
    """

    def load(self, key: str) -> Any:
        # After a failed write, or two at once, the index may name another signature's file.
        stored_key, data = super().load(key) or ("", b"")
        return pickle.loads(data) if stored_key == key else None

    def save(self, key: str, data: Any) -> None:
        super().save(key, (key, self._dump(data)))

    def _load_index(self) -> dict[str, str]:
        return self._load_data(self._index_name) or {}

    def _save_index(self, overloads: dict[str, str]) -> None:
        self._save_data(self._index_name, overloads)

    def _load_data(self, name: str) -> Any:
        with suppress(OSError):
            stored = Path(self._data_path(name)).read_bytes()
            if stored[-_SEAL_BYTES:] == self._seal(stored[:-_SEAL_BYTES]):
                return pickle.loads(stored)
        return None

    def _save_data(self, name: str, data: Any) -> None:
        content = self._dump(data)
        with self._open_for_write(self._data_path(name)) as file:
            file.write(content + self._seal(content))

    def _seal(self, content: bytes) -> bytes:
        return hashlib.sha256(self._source_stamp + content).digest()


class KernelCache(FunctionCache):  # type: ignore[misc]
    """The cache of one kernel. `compiler` is the function that chose its options."""

    def __init__(self, function: Callable[..., Any], compiler: Callable[..., Any]) -> None:
        super().__init__(function)
        self._compiler = compiler

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Only now, at the first call, are all callees defined. numba always loads before it saves.
        stamp = fingerprint(self._py_func, self._compiler)
        self._cache_file = _SealedFiles(self.cache_path, self._impl.filename_base, stamp)
        with suppress(Exception):  # whatever keeps it from loading, it can be compiled again
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a full or read-only disk only makes the next start slower
            super().save_overload(sig, data)

    def _index_key(self, sig: Any, codegen: Any) -> str:
        text = f"{signature_text(getattr(sig, 'args', sig))} {codegen.magic_tuple()}"
        return hashlib.sha256(text.encode()).hexdigest()
