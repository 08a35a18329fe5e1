"""The built-in network, and how any network is built, stored and asked."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import safetensors.torch
import torch
from torch import nn

from ucml.arrays import Floats
from ucml.errors import InputError
from ucml.formats.store import Arrays
from ucml.learning.predictors import plugins

STORED = "network.safetensors"


class CostNetwork(nn.Module):
    """ReLU layers. It starts out predicting zero."""

    def __init__(self, inputs: int, hidden: list[int], outputs: int = 1) -> None:
        super().__init__()
        widths = pairwise([inputs, *hidden, outputs])
        self.layers = nn.ModuleList(nn.Linear(a, b) for a, b in widths)
        for parameter in self.layers[-1].parameters():
            nn.init.zeros_(parameter)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        *hidden, last = self.layers
        for layer in hidden:
            x = torch.relu(layer(x))
        return last(x)


@dataclass(frozen=True)
class Design:
    """A network before it has weights."""

    name: str | None  # None for the built-in one
    params: dict[str, Any]
    inputs: int
    outputs: int
    offered: dict[str, Any]  # keys of ours that its class gets if it has such a parameter

    def build(self) -> nn.Module:
        inputs, outputs = self.inputs, self.outputs
        sizes = {
            "inputs": inputs,
            "in_features": inputs,
            "outputs": outputs,
            "out_features": outputs,
        }
        name = self.name or f"{__name__}.CostNetwork"
        network = plugins.build({"_target_": name, **self.params}, **sizes, **self.offered)
        with plugins.blamed_on(f"{name}, given a batch of shape (2, {inputs})"), torch.no_grad():
            shape = tuple(network.eval()(torch.zeros(2, inputs)).shape)  # sizes any lazy layer
        if shape != (2, outputs) and (shape, outputs) != ((2,), 1):
            raise InputError(
                f"{name} returns shape {shape} for a batch of 2, not (2, {outputs}). Give it the "
                "parameters inputs and outputs, and they are filled in"
            )
        return network.train()

    def stored(self, network: nn.Module) -> Arrays:
        """The built-in one is plain arrays, so that using it needs no torch."""
        weights = weights_of(network)
        if self.name is None:
            return {key: tensor.numpy().astype(np.float64) for key, tensor in weights.items()}
        content = np.frombuffer(safetensors.torch.save(weights), np.uint8)
        return {STORED: content, "sizes": np.array([self.inputs, self.outputs])}


class OwnNetwork:
    """A user's network with its stored weights, on the CPU."""

    def __init__(
        self, name: str, params: dict[str, Any], offered: dict[str, Any], arrays: Arrays
    ) -> None:
        inputs, outputs = arrays["sizes"].tolist()
        with torch.random.fork_rng(devices=[]):  # building draws weights
            self._network = Design(name, params, inputs, outputs, offered).build().eval()
        with plugins.blamed_on(f"{name} has changed since this model was trained"):
            self._network.load_state_dict(safetensors.torch.load(arrays[STORED].tobytes()))

    def __call__(self, x: Floats) -> Floats:
        """Shaped (rows, outputs)."""
        with torch.no_grad():
            y = self._network(torch.tensor(x, dtype=torch.float32))
        return y.detach().double().numpy().reshape(len(x), -1)


def weights_of(network: nn.Module) -> dict[str, torch.Tensor]:
    """Copies, which also parts any weights that layers share, as safetensors asks."""
    return {k: t.detach().cpu().contiguous().clone() for k, t in network.state_dict().items()}
