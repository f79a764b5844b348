"""The store. By its name, management commands and other processes reach the server's workers."""

from django.conf import settings

from meltemi.cache import BoundedMemoryCache

store = BoundedMemoryCache(name=f"shop at {settings.DATABASES['default']['NAME']}")
