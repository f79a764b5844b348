"""Mix-ins for page objects and benchmarks."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from ._client.client import WSGIClient
from ._forms.form import Form

if TYPE_CHECKING:
    from wheezy.core.benchmark import Benchmark


class PageMixin:
    """Fills and submits the form of a page object, which must have a `client` attribute."""

    client: WSGIClient

    def form(self) -> Form:
        """Return the form to submit. Override this if it is not the page's first."""
        return self.client.form

    def submit(self, button: str | int | None = None, /, **fields: Any) -> list[str]:
        """Set `fields`, click `button` if given, and return the errors of the form that returns.

        The list is empty when the response has no such form, as after a redirect.
        """
        self.client.submit(self.__filled(fields), button=button)
        form = self.form()
        return form.errors() if form else []

    def ajax_submit(self, button: str | int | None = None, /, **fields: Any) -> int:
        """Set `fields`, submit the form as a script would, and return the status code."""
        return self.client.ajax_submit(self.__filled(fields), button=button)

    def __filled(self, fields: dict[str, Any]) -> Form:
        form = self.form()
        if form is None:
            raise TypeError(f"{type(self).__name__}.form() returned None: is this the right page?")
        form.update(fields)
        return form


class BenchmarkMixin:
    """Benchmarks the methods of a test case, which must have a `client` attribute."""

    client: WSGIClient

    def benchmark(self, targets: Iterable[Callable[[], object]], number: int = 1000) -> "Benchmark":
        """Return a `wheezy.core.benchmark.Benchmark` that calls each target `number` times.

        Its `report(name, baselines)` runs it and prints the table. Only the time that
        `self.client` spends in the application counts, up to the end of a streamed body.
        """
        from wheezy.core.benchmark import Benchmark, Timer

        return Benchmark(tuple(targets), number, timer=Timer(self.client, "_call_application"))
