"""The shop for a production server: `DEMO_DATA=folder gunicorn --workers 4 shop.wsgi:app`."""

import os
from pathlib import Path

from .app import create_app

app = create_app(Path(os.environ["DEMO_DATA"]), os.environ.get("REDIS_URL"))
