"""The shape of the networks: a U-Net of plain convolutions, which ONNX Runtime fuses well."""

from collections.abc import Sequence

from torch import Tensor, nn
from torch.nn import functional


class Residual(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.first, self.second = nn.Conv2d(width, width, 3, padding=1), nn.Conv2d(width, width, 3, padding=1)
        self.second.weight.data *= 0.3  # near the identity at first, since there are no normalisation layers

    def forward(self, features: Tensor) -> Tensor:
        return features + self.second(self.first(features).relu_())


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

    def forward(self, planes: Tensor) -> tuple[Tensor, Tensor]:
        features, planes = self.down[0](self.shrink[0](planes)), functional.avg_pool2d(planes, 2)
        skipped = [features]
        for shrink, binned, blocks in zip(self.shrink[1:], self.binned, self.down[1:], strict=True):
            planes = functional.avg_pool2d(planes, 2)
            features = blocks(shrink(features) + binned(planes))
            skipped.append(features)
        for level in reversed(range(len(self.grow))):
            features = self.up[level](skipped[level] + functional.pixel_shuffle(self.grow[level](features), 2))
        return functional.pixel_shuffle(self.fine(features), 2), self.coarse(features)
