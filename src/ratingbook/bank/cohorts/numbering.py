"""Give each obligor a number, so that a history of many millions of rows need not keep names."""

from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ratingbook.bank.columns.obligors import Hasher
from ratingbook.methods.core.checks import Array

_MOST_WAITING = 8
_SLOT_BITS = 22


class Numbering:
    """Takes identifiers in parts. Once it is finished, their numbers follow the names' order.

    No result then depends on the order of the file's rows.
    """

    def __init__(self) -> None:
        self.names = pa.array([], pa.string())
        self._hasher = Hasher()
        self._new_names: list[pa.Array] = []
        self._hashes = np.empty(0, np.uint64)  # by number
        self._sorted_hashes = np.empty(0, np.uint64)
        self._sorted_numbers = np.empty(0, np.int32)
        # Most names are found at once under the first bits of their hash. Searching for all of
        # them would make a run on snapshots half as long again.
        self._latest_in_slot = np.zeros(1 << _SLOT_BITS, np.int32)
        self._ranks = np.empty(0, np.int32)
        # Looking names up takes as long as the rest of the reading. Without this thread, a run on
        # snapshots takes a fifth longer.
        self._thread = ThreadPoolExecutor(1)
        self._parts: dict[int, Future[Array]] = {}

    def add(self, names: pa.Array) -> int:
        """Returns the part's own number, for `take`."""
        part = len(self._parts)
        if part >= _MOST_WAITING:
            self._parts[part - _MOST_WAITING].result()
        self._parts[part] = self._thread.submit(self._look_up, names)
        return part

    def finish(self) -> None:
        self._thread.shutdown()
        names = pa.concat_arrays([self.names, *self._new_names])
        order = pc.sort_indices(names).to_numpy()
        self.names = names.take(order)
        self._ranks = np.empty(len(order), np.int32)
        self._ranks[order] = np.arange(len(order))

    def take(self, part: int) -> Array:
        """The numbers of a part's obligors, which it then forgets."""
        return self._ranks.take(self._parts.pop(part).result())

    def _look_up(self, names: pa.Array) -> Array:
        """Number the names in the order in which they are first met."""
        hashes = self._hasher.hashes(names)
        slots = (hashes >> np.uint64(64 - _SLOT_BITS)).view(np.int64)
        numbers = self._latest_in_slot.take(slots)
        missed = np.arange(len(hashes))
        if len(self._hashes):
            missed = np.flatnonzero(self._hashes.take(numbers) != hashes)
        numbers[missed] = self._search(hashes[missed], names.take(missed))
        self._latest_in_slot[slots[missed]] = numbers[missed]
        return numbers

    def _search(self, hashes: Array, names: pa.Array) -> Array:
        distinct, first, inverse = np.unique(hashes, return_index=True, return_inverse=True)
        places = np.searchsorted(self._sorted_hashes, distinct)
        is_known = places < len(self._sorted_hashes)
        is_known[is_known] = self._sorted_hashes[places[is_known]] == distinct[is_known]
        is_new = ~is_known

        numbers = np.empty(len(distinct), np.int32)
        numbers[is_known] = self._sorted_numbers[places[is_known]]
        numbers[is_new] = len(self._hashes) + np.arange(is_new.sum())
        if is_new.any():
            self._new_names.append(names.take(first[is_new]))
            self._hashes = np.append(self._hashes, distinct[is_new])
            self._sorted_hashes = np.insert(self._sorted_hashes, places[is_new], distinct[is_new])
            self._sorted_numbers = np.insert(self._sorted_numbers, places[is_new], numbers[is_new])
        return numbers[inverse]
