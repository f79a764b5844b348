"""The whole of Meltemi, a fast and trustworthy WSGI toolkit."""
