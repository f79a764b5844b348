"""The client's exception."""


class WSGIClientError(AssertionError):
    """The test asked for what the last response does not offer, or the response is broken.

    It is an `AssertionError`, so test runners count it as a failure of the test.
    """
