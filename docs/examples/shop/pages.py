"""Rendering the templates. Jinja escapes every value that goes into them."""

from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from meltemi.http import Request

_templates = Environment(
    loader=FileSystemLoader(Path(__file__).parent / "templates"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def render(req: Request, template: str, **values: object) -> str:
    return _templates.get_template(template).render(req=req, url_for=req.url_for, **values)
