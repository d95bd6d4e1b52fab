"""The API that a standby serves on its control port: `/healthz`, and 503 for all else."""

from collections.abc import Callable

from fastapi import FastAPI
from fastapi.responses import JSONResponse


def standby_api(trouble: Callable[[], str]) -> FastAPI:
    """Build a standby's application. `trouble` returns why it could not take over, or ""."""
    api = FastAPI(openapi_url=None)

    @api.get("/healthz")
    async def health() -> JSONResponse:
        if cause := trouble():
            return JSONResponse({"status": "unavailable", "error": cause}, 503)
        return JSONResponse({"status": "standby"})

    @api.api_route("/{path:path}", methods=["GET", "POST"])
    async def refuse(path: str) -> JSONResponse:
        return JSONResponse({"error": "This process is a standby; ask the leader"}, 503)

    return api
