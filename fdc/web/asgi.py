"""For any ASGI server, set up by the environment: `FDC_MODEL=shop.fdf uvicorn fdc.web.asgi:app`."""

import os

from fdc.web.server import app_for
from fdc.web.settings import MODEL_VARIABLE, Settings

app = app_for(os.environ.get(MODEL_VARIABLE, ""), lambda: Settings.from_environment(os.environ))
