"""The small classes under the application, the request and the response, and the accelerator.

Every request runs through these modules, so Cython compiles them where it can; a `.pxd` file turns
its module's classes into C types. To Cython an annotation such as `str` or `list` means exactly
that type, so whatever a user gives is annotated with an alias from `types`.
"""

from .._accelerator import accelerate

COMPILED = accelerate(__path__)
