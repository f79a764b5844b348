"""The client's exception."""


class WSGIClientError(AssertionError):
    """The test asked for something that the last reply does not offer, or the reply is broken.

    It is an `AssertionError`, so test runners count it as a failure of the test.
    """
