"""Examples from the codec itself, through a pipe."""

import subprocess
from collections.abc import Sequence
from pathlib import Path
from queue import Queue
from threading import Thread

import torch
from torch import Tensor

from model import Model

#: How many steps' examples are read ahead, so that the codec goes on while a step is taken.
STEPS_AHEAD = 64


class Pool:
    """Recent examples as rows of bytes. They come picture by picture, and a pool mixes them."""

    def __init__(self, model: Model, program: Path, seed: int, pictures: Sequence[Path]) -> None:
        command = [str(program), "feed", model.name, str(seed), *map(str, pictures)]
        self._feeder = subprocess.Popen(command, stdout=subprocess.PIPE)
        self._rows = torch.empty((model.pool, model.example_bytes), dtype=torch.uint8)
        self._parts = torch.split(self._rows, model.fresh)
        self._refreshes = 0
        self._ahead: Queue[bytes] = Queue(STEPS_AHEAD)
        Thread(target=self._read_ahead, daemon=True).start()
        for _ in self._parts:
            self.refresh()

    def _read_ahead(self) -> None:
        assert self._feeder.stdout is not None
        length = self._parts[0].numel()
        while len(examples := self._feeder.stdout.read(length)) == length:
            self._ahead.put(examples)
        self._ahead.put(b"")

    def refresh(self) -> None:
        """Replaces the oldest examples by one step's new ones."""
        examples = self._ahead.get()
        if not examples:
            raise SystemExit("the program that makes the examples has stopped")
        oldest = self._parts[self._refreshes % len(self._parts)]
        oldest.view(-1).copy_(torch.frombuffer(bytearray(examples), dtype=torch.uint8))
        self._refreshes += 1

    def draw(self, count: int) -> Tensor:
        return self._rows.index_select(0, torch.randint(len(self._rows), (count,)))

    def close(self) -> None:
        self._feeder.kill()
        self._feeder.wait()
