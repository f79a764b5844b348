"""The application that the variable BENCHMARK_APP names, for a real server."""

import os

from .contenders import make

app = make(*os.environ["BENCHMARK_APP"].split(":"))
