"""What the training loop needs of a model."""

from abc import ABC, abstractmethod

from torch import Tensor, nn


class Model(nn.Module, ABC):
    #: What `train feed` calls it, and the bytes of each example that it writes.
    name: str
    example_bytes: int
    #: How many examples the pool holds, how many a step learns from, and how many it brings in.
    #: The first is a multiple of the last.
    pool: int
    batch: int
    fresh: int

    @abstractmethod
    def hidden_weights(self) -> list[nn.Parameter]:
        """The matrices that Muon trains. Adam trains the rest."""

    @abstractmethod
    def loss(self, examples: Tensor) -> Tensor:
        """The mean loss of some examples."""

    @abstractmethod
    def clamp(self) -> None:
        """Keeps the weights to what their integer forms can hold."""

    @abstractmethod
    def to_bytes(self) -> bytes:
        """The file that the codec reads."""


def fixed_point(values: Tensor, unit: float, form: str) -> bytes:
    """Values as whole numbers of 1 / `unit`, in a form of NumPy's such as "<i2"."""
    return (values.detach() * unit).round().numpy().astype(form).tobytes()
