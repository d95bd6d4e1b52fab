"""What a standby answers on its control port."""

from fastapi import FastAPI
from fastapi.responses import JSONResponse


def standby_api() -> FastAPI:
    api = FastAPI(openapi_url=None)

    @api.get("/healthz")
    async def health() -> dict[str, str]:
        return {"status": "standby"}

    @api.api_route("/{path:path}", methods=["GET", "POST"])
    async def elsewhere(path: str) -> JSONResponse:
        return JSONResponse({"error": "This process is a standby; ask the leader"}, 503)

    return api
