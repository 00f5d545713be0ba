"""Everything that the kernel reads and writes. Python sets it up; the kernel never allocates."""

from gateway.kernel.state.core import Core, Stop, Tape
from gateway.kernel.state.definitions import Catalogue, DefinedLeg, Definition
from gateway.kernel.state.messages import TAG_LIMIT, Message, Scope
from gateway.kernel.state.orders import Order, Orders
from gateway.kernel.state.routes import Alias, Link, Route
from gateway.kernel.state.rulings import Listing, Pricing, Spelling

__all__ = [
    "TAG_LIMIT",
    "Alias",
    "Catalogue",
    "Core",
    "DefinedLeg",
    "Definition",
    "Link",
    "Listing",
    "Message",
    "Order",
    "Orders",
    "Pricing",
    "Route",
    "Scope",
    "Spelling",
    "Stop",
    "Tape",
]
