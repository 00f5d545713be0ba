"""The code that each kind of reply gives for a reason."""

from gateway.fix.versions import Version
from gateway.verdicts import Reason

# A code that the peer's version lacks can start a reject loop, so each reason lists its codes
# with the version that brought them, newest first.
Codes = dict[Reason | None, tuple[tuple[int, int], ...]]
ORDER_REJECT_CODES: Codes = {
    Reason.OFF_TICK: ((50, 18), (44, 99), (42, 0)),
    Reason.UNKNOWN_INSTRUMENT: ((42, 1),),
    Reason.NOT_LISTED: ((42, 1),),
    Reason.OFF_STRIKE_GRID: ((42, 1),),
    Reason.EXPIRED: ((42, 4),),
    Reason.DUPLICATE_ORDER_ID: ((42, 6),),
    Reason.STALE_ORDER: ((42, 8),),
    Reason.UNKNOWN_ACCOUNT: ((44, 15), (42, 0)),
    Reason.PRICE_BAND: ((50, 16), (44, 99), (42, 0)),
    **{reason: ((42, 3),) for reason in Reason if reason.name.endswith("_LIMIT")},
    Reason.EXCHANGE_UNAVAILABLE: ((42, 2),),
    None: ((44, 99), (42, 0)),
}
CANCEL_REJECT_CODES: Codes = {
    Reason.OFF_TICK: ((50, 18), (44, 99), (42, 2)),
    Reason.DUPLICATE_ORDER_ID: ((44, 6), (42, 2)),
    None: ((44, 99), (42, 2)),
}
BUSINESS_REJECT_CODES: Codes = {
    Reason.UNSUPPORTED_MESSAGE: ((42, 3),),
    Reason.EXCHANGE_UNAVAILABLE: ((42, 4),),
    None: ((42, 0),),
}
QUOTE_REJECT_CODES: Codes = {
    Reason.OFF_TICK: ((42, 8),),
    Reason.BELOW_MINIMUM_PRICE: ((42, 8),),
    Reason.UNKNOWN_INSTRUMENT: ((42, 1),),
    Reason.NOT_LISTED: ((42, 1),),
    Reason.OFF_STRIKE_GRID: ((42, 1),),
    Reason.EXPIRED: ((42, 4),),
    Reason.EXCHANGE_UNAVAILABLE: ((42, 2),),
    None: ((44, 99),),
}
TRADE_REJECT_CODES: Codes = {Reason.UNKNOWN_INSTRUMENT: ((44, 2),), None: ((44, 99),)}


def code_for(codes: Codes, reason: Reason, version: Version) -> int | None:
    choices = codes.get(reason, codes[None])
    return next((code for since, code in choices if version.number >= since), None)
