# ruff: noqa: F403
from meltemi.cache import *
from meltemi.core import *
from meltemi.router import SERVER_RETURN as SERVER_RETURN
from meltemi.router import Application as Application
from meltemi.router import Args as Args
from meltemi.router import EmptyForm as EmptyForm
from meltemi.router import Field as Field
from meltemi.router import FieldStorage as FieldStorage
from meltemi.router import Headers as Headers
from meltemi.router import Request as Request
from meltemi.router import Route as Route
from meltemi.router import Router as Router
from meltemi.router import raise_redirect as raise_redirect
from meltemi.router import state as state
from meltemi.session import *
from meltemi.testing import *
from meltemi.transforms import *

from . import request as request

_SUBMODULES: tuple[str, ...]
