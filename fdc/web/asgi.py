"""For any ASGI server, set up by the environment: `FDC_MODEL=shop.fdf uvicorn fdc.web.asgi:app`."""

import os

from fdc.core.errors import FdcError, InputError
from fdc.pipeline import load
from fdc.web.app import build_app
from fdc.web.settings import MODEL_VARIABLE, Settings

# uvicorn and gunicorn restart a worker for ever, unless it ends with this status.
_BOOT_FAILURE = 3

try:
    if not os.environ.get(MODEL_VARIABLE):
        raise InputError(f"set {MODEL_VARIABLE} to the model file that is to be served")
    app = build_app(load(os.environ[MODEL_VARIABLE]), Settings.from_environment(os.environ))
except FdcError as error:
    os.write(2, f"fdc cannot start: {error}\n".encode(errors="backslashreplace"))
    raise SystemExit(_BOOT_FAILURE) from None
