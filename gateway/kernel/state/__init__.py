"""Everything that the kernel reads and writes. Python sets it up; the kernel never allocates."""

from gateway.kernel.state.core import Core, Stop, Tape
from gateway.kernel.state.definitions import Catalogue, DefinedLeg, Definition
from gateway.kernel.state.messages import TAG_LIMIT, Message, Scope
from gateway.kernel.state.orders import Order, Orders
from gateway.kernel.state.replies import NO_CODE, Dialect, RejectCodes
from gateway.kernel.state.routes import Alias, Link, Route
from gateway.kernel.state.rulings import Finding, Listing, Pricing, Spelling

__all__ = [
    "NO_CODE",
    "TAG_LIMIT",
    "Alias",
    "Catalogue",
    "Core",
    "DefinedLeg",
    "Definition",
    "Dialect",
    "Finding",
    "Link",
    "Listing",
    "Message",
    "Order",
    "Orders",
    "Pricing",
    "RejectCodes",
    "Route",
    "Scope",
    "Spelling",
    "Stop",
    "Tape",
]
