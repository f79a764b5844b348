"""The smallest application: one middleware, and no router."""

from meltemi.core import Handler, HTTPRequest, HTTPResponse, WSGIApplication


def greet(request: HTTPRequest, following: Handler | None) -> HTTPResponse | None:
    if request.path != "/":
        return None  # the application answers 404
    response = HTTPResponse("text/plain; charset=UTF-8")
    response.write(f"Hello, {request.get_param('name') or 'world'}!")
    return response


app = WSGIApplication([lambda options: greet])
