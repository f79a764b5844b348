"""Responses: their headers, cookies and streams."""
