"""A Django shop behind `HTTPCache`. Saving a product, in any process, drops its pages.

export SECRET_KEY=... SHOP_DATABASE=shop.db DJANGO_SETTINGS_MODULE=cached_django.settings
python -m django migrate --run-syncdb && python -m django createsuperuser
gunicorn --workers 4 cached_django.wsgi
"""
