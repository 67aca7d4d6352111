"""The dashboard, the API's page and the report. Nothing in them is fetched from elsewhere."""

from service.web import assets, editing, pages, report, sign_in, uploads
from service.web.refusals import RefusalPages

__all__ = ["ROUTERS", "RefusalPages"]

ROUTERS = (pages.router, editing.router, uploads.router, report.router, sign_in.router, assets.router)
