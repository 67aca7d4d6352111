"""The encodings, by the `transform` that an output names."""

from gsa_engine.core.tables import implementations
from gsa_engine.outputs.encodings.protocol import OutputEncoding

__all__ = ["ENCODINGS", "OutputEncoding"]

ENCODINGS: dict[str | None, OutputEncoding] = {
    encoding.transform: encoding()
    for encoding in implementations(
        __name__,
        "identity:Identity",
        "logarithm:Logarithm",
    )
}
