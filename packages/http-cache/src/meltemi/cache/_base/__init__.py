"""The way of a hit, which the accelerator compiles.

`meltemi.core._base` says how such modules are written.
"""

from meltemi.core.plumbing import accelerate

COMPILED = accelerate(__path__)
