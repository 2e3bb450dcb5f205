"""The shape of the networks: a U-Net of plain convolutions, which ONNX Runtime fuses well."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional


class Residual(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.first, self.second = nn.Conv2d(width, width, 3, padding=1), nn.Conv2d(width, width, 3, padding=1)
        self.second.weight.data *= 0.3  # near the identity at first, since there are no normalisation layers

    def forward(self, features: Tensor) -> Tensor:
        return features + self.second(self.first(features).relu_())


def _shuffled(planes: Tensor) -> Tensor:
    """pixel_shuffle(planes, 2) an axis at a time, which ONNX Runtime does four times as fast."""
    count, _, rows, columns = planes.shape
    pairs = planes.reshape(-1, 2, rows * columns).transpose(1, 2).reshape(-1, 2, rows, 2 * columns)
    return pairs.transpose(1, 2).reshape(count, -1, 2 * rows, 2 * columns)


def _grown(layer: nn.Conv2d, features: Tensor) -> Tensor:
    """pixel_shuffle(layer(features), 2), in steps that ONNX Runtime does by copying whole blocks of planes."""
    width = layer.out_channels // 4
    weight, bias = (each.unflatten(0, (width, 4)).transpose(0, 1).flatten(0, 1) for each in layer.parameters())
    count, _, rows, columns = features.shape
    quads = functional.conv2d(features, weight, bias).permute(0, 2, 3, 1).reshape(-1, columns, 2, 2 * width)
    grown = quads.transpose(1, 2).reshape(count, 2 * rows, 2 * columns, width).permute(0, 3, 1, 2)
    return functional.conv2d(grown, torch.ones(width, 1, 1, 1), groups=width)  # brings it back to the blocked layout


class UNet(nn.Module):
    """Gives `fine` planes at full size and `coarse` ones at half. Level k works at 1 / 2^(k + 1) of the size.

    `window` is the side of the first layer's view: 4, or 2 where there are many inputs. `last_window` is that of the
    last layers'.
    """

    def __init__(
        self, inputs: int, fine: int, coarse: int, widths: Sequence[int], down: Sequence[int], up: Sequence[int],
        window: int = 4, last_window: int = 3,
    ) -> None:  # fmt: skip
        super().__init__()
        self.input_planes = [inputs]  # at full size, and at half

        def blocks(counts: Sequence[int]) -> nn.ModuleList:
            pairs = zip(widths, counts, strict=True)
            return nn.ModuleList(nn.Sequential(*(Residual(width) for _ in range(count))) for width, count in pairs)

        steps = list(zip(widths, widths[1:], strict=False))
        self.shrink = nn.ModuleList(
            [nn.Conv2d(inputs, widths[0], window, 2, window // 2 - 1), *(nn.Conv2d(a, b, 2, 2) for a, b in steps)]
        )
        self.grow = nn.ModuleList(nn.Conv2d(b, 4 * a, 1) for a, b in steps)
        self.down, self.up = blocks(down), blocks(up)
        self.fine, self.coarse = (
            nn.Conv2d(widths[0], 4 * fine, last_window, padding=last_window // 2),
            nn.Conv2d(widths[0], coarse, last_window, padding=last_window // 2),
        )
        # Each level also sees the input binned to its own size, or wide fringes are learnt very slowly.
        self.binned = nn.ModuleList(
            nn.Conv2d(inputs, width, window - 1, padding=window // 2 - 1) for width in widths[1:]
        )
        for layer in (*self.shrink, *self.grow):
            nn.init.kaiming_normal_(layer.weight, nonlinearity="linear")
            layer.weight.data *= 0.7  # each is summed with another path
            layer.bias.data.zero_()
        for layer in self.grow:  # alike for the four pixels that it fills, or training starts from a chequerboard
            layer.weight.data = layer.weight.data[::4].repeat_interleave(4, 0)
        for layer in (self.fine, self.coarse):
            layer.weight.data *= 0.2

    def features(self, planes: Tensor, added: Sequence[Tensor] = ()) -> Tensor:
        """Of level 0, on the way up. `added` goes to the first levels on the way down."""
        features, skipped = planes, []
        for level, (shrink, blocks) in enumerate(zip(self.shrink, self.down, strict=True)):
            features = shrink(features)
            if self.binned:
                planes = functional.avg_pool2d(planes, 2)
                features = features + self.binned[level - 1](planes) if level else features
            skipped.append(features := blocks(features + added[level] if level < len(added) else features))
        for level in reversed(range(len(self.grow))):
            features = self.up[level](skipped[level] + _grown(self.grow[level], features))
        return features

    def forward(self, planes: Tensor) -> tuple[Tensor, Tensor]:
        features = self.features(planes)
        return _shuffled(self.fine(features)), self.coarse(features)


class MixingUNet(UNet):
    """Also takes planes at half size. A wide layer mixes both kinds place by place, and feeds every level."""

    def __init__(self, inputs: int, guides: int, mixed: int, fine: int, coarse: int, **shape: Any) -> None:
        super().__init__(inputs, fine, coarse, **shape, window=2)
        self.input_planes, self.binned = [inputs, guides], nn.ModuleList()
        self.of_pixels, self.of_bins = nn.Conv2d(inputs, mixed, 2, 2), nn.Conv2d(guides, mixed, 1)
        self.feed = nn.ModuleList(nn.Conv2d(mixed, width, 1) for width in shape["widths"])
        for layer in (self.of_pixels, self.of_bins, *self.feed):
            layer.weight.data *= 2

    def forward(self, planes: Tensor, guide: Tensor) -> tuple[Tensor, Tensor]:
        mixed, added = (self.of_pixels(planes) + self.of_bins(guide)).relu_(), []
        for layer in self.feed:
            added.append(layer(mixed := functional.avg_pool2d(mixed, 2) if added else mixed))
        features = self.features(planes, added)
        return _shuffled(self.fine(features)), self.coarse(features)


class GuidedUNet(UNet):
    """Also takes a `guide` at half size, whose first planes are an estimate of the `fine` ones and whose last says
    where there is one. A gate blends that estimate into the result, which keeps a precision that the layers would lose.
    """

    def __init__(self, inputs: int, guides: int, fine: int, coarse: int, **shape: Sequence[int]) -> None:
        super().__init__(inputs, fine, coarse, **shape)
        self.input_planes = [inputs, guides]
        first, *others = shape["widths"][:3]
        self.guide = nn.ModuleList([nn.Conv2d(guides, first, 3, padding=1), *(nn.Conv2d(guides, n, 1) for n in others)])
        self.enlarge, self.gate = nn.Conv2d(guides, 4 * fine, 3, padding=1), nn.Conv2d(first, 4 * fine, 1)
        for layer in (*self.guide, self.enlarge, self.gate):
            layer.weight.data *= 0.03
            layer.bias.data *= 0.03
        taps = torch.tensor([[5, 30, -3], [-3, 30, 5]]) / 32  # a parabola through three bins, at a quarter of one
        for plane in range(fine):
            self.enlarge.weight.data[4 * plane : 4 * plane + 4, plane] = torch.kron(taps, taps).reshape(4, 3, 3)
        self.gate.bias.data -= 1.5

    def forward(self, planes: Tensor, guide: Tensor) -> tuple[Tensor, Tensor]:
        added = [layer(functional.avg_pool2d(guide, 2**n) if n else guide) for n, layer in enumerate(self.guide)]
        own = self.fine(features := self.features(planes, added))
        blend = own + self.gate(features).sigmoid() * guide[:, -1:] * (self.enlarge(guide) - own)
        return _shuffled(blend), self.coarse(features)
