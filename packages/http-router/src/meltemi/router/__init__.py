"""Routes, state handlers, hooks and static files for WSGI."""
