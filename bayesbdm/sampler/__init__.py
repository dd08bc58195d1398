"""The accelerator: a compiled density, the coordinates that it is sampled in, and their tuning.

They change how fast the sampler moves, never the posterior. docs/sampling.md describes them.
"""

__all__: list[str] = []
