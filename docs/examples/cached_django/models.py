from functools import partial

from django.db import models, transaction
from django.db.models.signals import post_delete, post_save
from django.dispatch import receiver

from meltemi.cache import invalidate

from .cache import store


class Product(models.Model):
    name = models.CharField(max_length=100)
    price = models.PositiveIntegerField()

    def __str__(self):
        return self.name


@receiver([post_save, post_delete], sender=Product)
def drop_pages(instance, using, **kwargs):
    transaction.on_commit(partial(invalidate, store, "products", f"product:{instance.pk}"), using)
