"""The small classes under the application, the request and the response, and the accelerator.

Every request runs through these modules, so Cython compiles them where it can. Both forms come
from the same source, but for the `.pyx` files, which have a twin each. To write such a module:

- A `.pxd` file beside it has it compiled, and turns the classes that it names into C types.
- To Cython an annotation such as `str` or `list` means exactly that type, so whatever a user gives
  is annotated with an alias from `types`, or with `Any`.
- `this: Any = self` reaches a public attribute as Python would, so that subclasses can override it.
- The build leaves out blocks under `if TYPE_CHECKING:` and `if not COMPILED:`.
"""

from .._accelerator import accelerate

COMPILED = accelerate(__path__)
