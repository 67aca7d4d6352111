"""The dashboard, the API's page and the report. Nothing in them is fetched from elsewhere."""

from service.web import assets, pages, report, sign_in
from service.web.refusals import RefusalPages

__all__ = ["ROUTERS", "RefusalPages"]

ROUTERS = (pages.router, report.router, sign_in.router, assets.router)
