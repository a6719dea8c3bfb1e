"""A queue on disk, for output that is ready before its turn."""

import pickle
import tempfile
import threading
from typing import Any


class Spool:
    """One thread appends pickled items while another takes them. They wait in a temporary file with no name."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - ``close`` closes it
        self._changed = threading.Condition()
        self._taken = self._size = 0  # in bytes
        self._ended = False

    def append(self, item: bytes) -> None:
        """Add one pickled item."""
        with self._changed:
            self._file.seek(self._size)
            self._size += self._file.write(item)
            self._changed.notify()

    def end(self) -> None:
        """Say that no more will come."""
        with self._changed:
            self._ended = True
            self._changed.notify()

    def wait(self, poll_s: float) -> bool:
        """Wait for an item or the end, and say whether there is an item."""
        with self._changed:
            while self._taken == self._size and not self._ended:
                self._changed.wait(poll_s)
            return self._taken < self._size

    def take(self) -> Any:
        """The oldest item. Once the reader has caught up, the file is used again from its start."""
        with self._changed:
            self._file.seek(self._taken)
            item = pickle.load(self._file)
            self._taken = self._file.tell()
            if self._taken == self._size:
                self._taken = self._size = 0
            return item

    def close(self) -> None:
        """Delete the file."""
        with self._changed:
            self._file.close()
