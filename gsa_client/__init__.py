"""The Python client of gsa-service."""

from gsa_client.client import Client
from gsa_client.errors import ClientError, ServiceError, SimulatorError, Unreachable
from gsa_client.indices import Index, Indices
from gsa_client.replies import Batch, Receipt, Run
from gsa_client.study import Study

__all__ = [
    "Batch",
    "Client",
    "ClientError",
    "Index",
    "Indices",
    "Receipt",
    "Run",
    "ServiceError",
    "SimulatorError",
    "Study",
    "Unreachable",
]
