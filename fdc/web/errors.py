"""How the server says no: a status, and a JSON object whose `error` names the cause."""

import json

from fastapi import Response

from fdc.core.errors import FdcError


class Refusal(FdcError):
    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status

    def response(self) -> Response:
        headers = {"Retry-After": "1"} if self.status == 503 else None
        return Response(json.dumps({"error": str(self)}), self.status, headers, "application/json")
