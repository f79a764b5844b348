from django.shortcuts import get_object_or_404, render
from django.views.decorators.cache import cache_control

from .models import Product


@cache_control(max_age=0, s_maxage=600)
def catalogue(request):
    response = render(request, "shop.html", {"products": Product.objects.all()})
    response["Surrogate-Key"] = "products"
    return response


@cache_control(max_age=0, s_maxage=600)
def product(request, pk):
    response = render(request, "shop.html", {"products": [get_object_or_404(Product, pk=pk)]})
    response["Surrogate-Key"] = f"product:{pk}"
    return response


def order(request, pk):
    context = {"product": get_object_or_404(Product, pk=pk), "ordered": request.method == "POST"}
    return render(request, "order.html", context)
