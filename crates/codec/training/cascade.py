"""The `max` effort's restorer. Its twin in integers is `src/restore/cascade/network.rs`."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from model import Model, fixed_point

#: The sides of a tile's levels, from the finest.
SIDES = (64, 32, 16, 8, 4)
INPUTS = 48
#: The first inputs are the estimates of these, and their exact corrections follow the last.
DETAILS = 3
HANDED_DOWN = 16
CORRECTIONS = 8
PAIRS = 3
ONE = 1024
WEIGHT_UNIT = 8192
LARGEST_WEIGHT = 3.99


class Layer(nn.Module):
    """A 3 x 3 convolution, whose weights are a matrix, as Muon wants them."""

    def __init__(self, inputs: int, outputs: int, gain: float) -> None:
        super().__init__()
        self.weight = nn.Parameter(torch.randn(outputs, 9 * inputs) * gain / (9 * inputs) ** 0.5)
        self.bias = nn.Parameter(torch.zeros(outputs))

    def forward(self, values: Tensor) -> Tensor:
        window = self.weight.to(values.dtype).view(len(self.bias), 3, 3, -1).permute(0, 3, 1, 2)
        return functional.conv2d(values, window, self.bias.to(values.dtype), padding=1)


class Network(nn.Module):
    def __init__(self, width: int, outputs: int) -> None:
        super().__init__()
        self.first = Layer(INPUTS + HANDED_DOWN, width, 1.4)
        self.hidden = nn.ModuleList(Layer(width, width, gain) for gain in (1.4, 0.3) * PAIRS)
        self.last = Layer(width, outputs, 0.02)

    def forward(self, values: Tensor) -> Tensor:
        trunk = self.first(values).relu_()
        for pair in range(PAIRS):
            trunk = self.hidden[2 * pair + 1](self.hidden[2 * pair](trunk).relu_()).add_(trunk)
        outputs: Tensor = self.last(trunk)
        return outputs


class Cascade(Model):
    name = "cascade"
    example_bytes = 2 * (INPUTS + DETAILS) * sum(side * side for side in SIDES)
    pool, batch, fresh = 1000, 6, 2

    def __init__(self) -> None:
        super().__init__()
        self.finest = Network(48, CORRECTIONS)
        self.coarser = Network(64, CORRECTIONS + 4 * HANDED_DOWN)

    def layers(self) -> list[Layer]:
        return [module for module in self.modules() if isinstance(module, Layer)]

    def hidden_weights(self) -> list[nn.Parameter]:
        lasts = (self.finest.last, self.coarser.last)
        return [layer.weight for layer in self.layers() if layer not in lasts]

    def loss(self, examples: Tensor) -> Tensor:
        """The share of each tile's squared error that is left."""
        count = len(examples)
        sites = examples.view(torch.int16).view(count, -1, INPUTS + DETAILS)
        levels = torch.split(sites, [side * side for side in SIDES], dim=1)
        handed = torch.zeros(count, SIDES[-1], SIDES[-1], HANDED_DOWN, dtype=torch.bfloat16)
        before, after = torch.zeros(count), torch.zeros(count)
        for side, level in zip(reversed(SIDES), reversed(levels), strict=True):
            level = level.reshape(count, side, side, -1)
            inputs = torch.cat([level[..., :INPUTS].bfloat16() / ONE, handed], dim=3)
            network = self.finest if side == SIDES[0] else self.coarser
            outputs = network(inputs.permute(0, 3, 1, 2)).permute(0, 2, 3, 1)
            if network is self.coarser:
                quarters = outputs[..., CORRECTIONS:].reshape(count, side, side, 2, -1)
                handed = quarters.transpose(2, 3).reshape(count, 2 * side, 2 * side, HANDED_DOWN)
            for_zeros, for_others = outputs[..., :DETAILS], outputs[..., DETAILS : 2 * DETAILS]
            corrections = torch.where(level[..., :DETAILS] == 0, for_zeros, for_others)
            exact = level[..., INPUTS:].float() / ONE
            before = before + exact.square().sum((1, 2, 3))
            after = after + (corrections.float() - exact).square().sum((1, 2, 3))
        # The constant keeps a tile with next to no error from outweighing the others.
        return ((after + 10) / (before + 10)).mean()

    def clamp(self) -> None:
        for parameter in self.parameters():
            parameter.data.clamp_(-LARGEST_WEIGHT, LARGEST_WEIGHT)

    def to_bytes(self) -> bytes:
        parts = (part for layer in self.layers() for part in (layer.weight.T, layer.bias))
        return b"".join(fixed_point(part, WEIGHT_UNIT, "<i2") for part in parts)
