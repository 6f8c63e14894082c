"""The most memory that one block of code adds to its process."""

import ctypes
import gc
import re
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Self

import psutil

SAMPLE_SECONDS = 0.005


class PeakMemory:
    """Linux keeps an exact high-water mark that can be reset. Elsewhere a thread samples."""

    bytes = 0

    def __enter__(self) -> Self:
        gc.collect()
        self._process, self._sampler = psutil.Process(), None
        if sys.platform == "linux":
            # Pages that earlier runs freed would otherwise be used again without being counted.
            with suppress(AttributeError):
                ctypes.CDLL(None).malloc_trim(0)
        self._before = self._peak = self._process.memory_info().rss
        try:
            with Path("/proc/self/clear_refs").open("w") as control:
                control.write("5")
        except OSError:
            self._done = threading.Event()
            self._sampler = threading.Thread(target=self._sample, daemon=True)
            self._sampler.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._sampler:
            self._done.set()
            self._sampler.join()
        elif mark := re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text()):
            self._peak = 1024 * int(mark[1])
        self.bytes = max(0, self._peak - self._before)

    def _sample(self) -> None:
        while not self._done.wait(SAMPLE_SECONDS):
            self._peak = max(self._peak, self._process.memory_info().rss)
