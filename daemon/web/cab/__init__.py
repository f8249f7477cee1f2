"""The page for a phone on the dashboard."""

from daemon.web.cab.server import serve_cab
from daemon.web.cab.state import CabState

__all__ = ["CabState", "serve_cab"]
