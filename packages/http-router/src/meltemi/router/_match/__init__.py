"""From a route's text to the handler of a path. Nothing here knows about requests."""
