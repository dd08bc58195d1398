"""The kernel's change of coordinates, as a PyTensor Op."""

from typing import Any

import llvmlite.binding
import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch import basic as numba_backend

from bayesbdm.compat import op_gradient
from bayesbdm.sampler.kernel.density import MAP_SIGNATURE, map_callback

# Compiled graphs call the kernel by this name, and so need not compile it into themselves.
_SYMBOL = "bayesbdm_map_point"
_linked = numba.types.ExternalFunction(_SYMBOL, MAP_SIGNATURE)


class KernelMap(Op):
    """From coordinates to the kernel's outputs, which end with the log Jacobian.

    Its inputs are the coordinates, the packed tables, the catches and some seeds, one for each
    output. Forwards, the seeds only give the size. In `reverse`, it gives the gradient of their
    product with the outputs.
    """

    __props__ = ("reverse",)

    def __init__(self, reverse: bool = False) -> None:
        self.reverse = reverse

    def make_node(self, *inputs: Any) -> Apply:
        """Take the four inputs."""
        tensors = [pt.as_tensor(value) for value in inputs]
        return Apply(self, tensors, [tensors[0 if self.reverse else 3].type()])

    def perform(self, node: Any, inputs: Any, output_storage: Any) -> None:
        """Evaluate."""
        x, block, catch, seeds = (np.array(value) for value in inputs)
        output_storage[0][0] = result = np.zeros(x.size if self.reverse else seeds.size)
        point, *inward, outward = map(np.ctypeslib.as_ctypes, (x, catch, seeds, result))
        map_callback().ctypes(x.size, point, block.ctypes.data, *inward, self.reverse, outward)


op_gradient(KernelMap, lambda inputs, seeds: KernelMap(True)(*inputs[:3], seeds))


@numba_backend.register_funcify_default_op_cache_key(KernelMap)
def _for_numba(op: KernelMap, **_: Any) -> Any:
    reverse = op.reverse

    @numba_backend.numba_njit
    def kernel_map(x: Any, block: Any, catch: Any, seeds: Any) -> Any:
        x, block, catch, seeds = x.copy(), block.copy(), catch.copy(), seeds.copy()
        result = np.zeros(x.size if reverse else seeds.size)
        _linked(x.size, x.ctypes, block.ctypes, catch.ctypes, seeds.ctypes, reverse, result.ctypes)
        # Naming the arrays again keeps them alive until the call has ended.
        return result[: result.size + 0 * (x.size + block.size + catch.size + seeds.size)]

    return kernel_map


llvmlite.binding.add_symbol(_SYMBOL, map_callback().address)
