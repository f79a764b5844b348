"""One site with many ordinary endpoints, on Meltemi and on Falcon."""
