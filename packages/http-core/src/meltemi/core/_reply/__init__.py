"""Making a reply: responses, their headers, cookies, streams and files."""
