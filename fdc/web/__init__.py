"""The web page and the stateless HTTP API. They call the session, and hold no configuration logic."""

from fdc.web.app import create_app

__all__ = ["create_app"]
