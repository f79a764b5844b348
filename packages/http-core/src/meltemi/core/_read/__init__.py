"""Reading a request: the body, and the parsers behind `HTTPRequest`."""
