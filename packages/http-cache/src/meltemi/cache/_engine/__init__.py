"""What `response_cache` and `HTTPCache` share. It knows entries and environs, and no policy."""
