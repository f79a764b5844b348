"""The client: it builds a request, plays the server, and reads the response."""
