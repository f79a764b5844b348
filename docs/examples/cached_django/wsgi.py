from django.core.wsgi import get_wsgi_application

from meltemi.cache import HTTPCache

from .cache import store

application = HTTPCache(get_wsgi_application(), store)
