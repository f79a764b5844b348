from django.contrib import admin
from django.urls import path

from . import views

urlpatterns = [
    path("", views.catalogue),
    path("products/<int:pk>/", views.product),
    path("products/<int:pk>/order/", views.order),
    path("admin/", admin.site.urls),
]
