"""The `max` effort's network for chances. Its twin in integers is `src/context/wide/network.rs`."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from model import Model, fixed_point

INPUTS = 256
#: The inputs before this one change sign with the picture.
SIGNED_INPUTS = 208
ORIENTATIONS = 3
FIRST, SECOND, THIRD = 128, 64, 32
SIGN, REFINEMENT = 1, 2
#: What stands for 1 in the integers: in an input, an activation, a sum and a head's weight.
INPUT_UNIT, ACTIVATION_UNIT, SUM_UNIT, HEAD_UNIT = 16, 32, 2048, 65536
LARGEST_BIAS = 7


class Layer(nn.Module):
    """A layer whose weights are rounded as it runs, so that it learns to do with bytes."""

    def __init__(self, inputs: int, outputs: int, input_unit: int, gain: float) -> None:
        super().__init__()
        self.unit = SUM_UNIT / input_unit
        self.weight = nn.Parameter(torch.randn(outputs, inputs) * gain / inputs**0.5)
        self.bias = nn.Parameter(torch.full((outputs,), 0.2))

    def forward(self, values: Tensor) -> Tensor:
        rounding = ((self.weight * self.unit).round() / self.unit - self.weight).detach()
        sums = functional.linear(values, (self.weight + rounding).bfloat16(), self.bias.bfloat16())
        return functional.hardtanh(sums, 0, 127 / ACTIVATION_UNIT)

    def to_bytes(self, pairs: Tensor) -> bytes:
        """`pairs` has the weights by output, pair of inputs and member."""
        # Half of the bits that are dropped is added, to round.
        biases = fixed_point(self.bias + 0.5 / ACTIVATION_UNIT, SUM_UNIT, "<i2")
        return fixed_point(pairs.transpose(0, 1), self.unit, "i1") + biases


class Chances(Model):
    name = "chances"
    example_bytes = INPUTS + 4
    pool, batch, fresh = 4096 * 2000, 8192, 4096

    def __init__(self) -> None:
        super().__init__()
        self.firsts = [Layer(2 * INPUTS, FIRST, INPUT_UNIT, 0.7) for _ in range(ORIENTATIONS)]
        self.laters = [
            Layer(FIRST, SECOND, ACTIVATION_UNIT, 1.4),
            Layer(SECOND, THIRD, ACTIVATION_UNIT, 1.4),
        ]
        self.layers = nn.ModuleList(self.firsts + self.laters)
        self.heads = nn.Parameter(torch.randn(3, THIRD) * 0.1)

    def hidden_weights(self) -> list[nn.Parameter]:
        return [layer.weight for layer in self.firsts + self.laters]

    def loss(self, examples: Tensor) -> Tensor:
        """The bits that an example costs."""
        orientations, order = examples[:, INPUTS].sort()
        examples = examples.view(torch.int8).index_select(0, order)
        inputs, truths = examples[:, :INPUTS], examples[:, INPUTS + 1 :]
        # Half become the picture's negative, but a refinement is always seen as positive.
        is_negated = (torch.rand(len(examples)) < 0.5) & (truths[:, REFINEMENT] == 0)
        signs = 1 - 2 * is_negated.to(torch.int8)
        inputs[:, :SIGNED_INPUTS] *= signs[:, None]
        truths[:, SIGN] *= signs
        parts = torch.cat([inputs, -inputs], dim=1).relu_().bfloat16().div_(INPUT_UNIT)
        groups = torch.split(parts, orientations.bincount(minlength=ORIENTATIONS).tolist())
        values = torch.cat([layer(group) for layer, group in zip(self.firsts, groups, strict=True)])
        for layer in self.laters:
            values = layer(values)
        log_odds = values.float() @ self.heads.T
        nats = functional.softplus(-log_odds * truths) * truths.abs()
        return nats.sum() / len(examples) / math.log(2)

    def clamp(self) -> None:
        self.heads.data.clamp_(-LARGEST_BIAS, LARGEST_BIAS)
        for layer in self.firsts + self.laters:
            layer.weight.data.clamp_(-127 / layer.unit, 127 / layer.unit)
            layer.bias.data.clamp_(-LARGEST_BIAS, LARGEST_BIAS)

    def to_bytes(self) -> bytes:
        firsts = (one.to_bytes(one.weight.view(FIRST, 2, -1).mT) for one in self.firsts)
        laters = (one.to_bytes(one.weight.view(len(one.bias), -1, 2)) for one in self.laters)
        return b"".join([*firsts, *laters, fixed_point(self.heads, HEAD_UNIT, "<i4")])
