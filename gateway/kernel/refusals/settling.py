"""Settles a reject from words to wire. What it declines, `engine/refusals.py` takes over."""

from gateway.fix.tags import CANCEL_TYPES, JUDGED_TYPES, PLACING_TYPES, MsgType, Tag
from gateway.journal.format import HEADER_BYTES, LEG_BYTES, NOWHERE, Flag, Peer
from gateway.kernel.fields import NO_TAG, value
from gateway.kernel.legs import stored_legs
from gateway.kernel.notes import Part, part_of
from gateway.kernel.orders import find_order
from gateway.kernel.records import SPARE_BYTES, commit
from gateway.kernel.refusals.replies import write_reply
from gateway.kernel.refusals.words import explained_note
from gateway.kernel.seals import as_headers
from gateway.kernel.state import Core, Route, Tape
from gateway.native.compiler import compiled, inlined
from gateway.native.machine import put
from rules.flat import Bytes
from rules.layout import NO_ROW


@inlined
def order_id_tag(msg_type: int) -> int:
    """The tag that names the order whose state a reply must show. Python calls this too."""
    return Tag.ClOrdID.value if msg_type in PLACING_TYPES else Tag.OrigClOrdID.value


@inlined
def _received_at(tape: Tape, position: int) -> Bytes:
    if position == NOWHERE:
        return tape.segment[:0]
    record = tape.segment[position - tape.start :]
    header = as_headers(record)[0]
    return record[HEADER_BYTES + header.leg_count * LEG_BYTES :][: header.received_size]


@inlined
def _answer(core: Core, route: Route, note: Bytes) -> bool:
    """False if the reply needs an earlier segment, or has to be a session Reject."""
    reply, tape, request_at, report_at = core.reply, core.tape, NOWHERE, NOWHERE
    reply.reason, reply.text, reply.status = core.draft.reason, part_of(note, Part.EXPLANATION), 0
    row = find_order(core, route, value(core.message.fields, order_id_tag(core.message.msg_type)))
    if row != NO_ROW:
        order = core.orders.rows[core.orders.rows[row].first]
        reply.status, report_at = order.status, order.report
        request_at = core.orders.rows[order.current].request
    if NOWHERE < request_at < tape.start or NOWHERE < report_at < tape.start:
        return False
    request, report = _received_at(tape, request_at), _received_at(tape, report_at)
    return write_reply(core, route, request, report) == NO_TAG


@compiled
def settle_reject(core: Core, route: Route) -> bool:
    """Journals the message that has just been judged, and answers it unless it is forwarded."""
    msg_type, oms, nothing = core.message.msg_type, route.links[Peer.OMS], core.blank.raw
    is_common = msg_type in JUDGED_TYPES or msg_type in CANCEL_TYPES
    if not is_common or msg_type == MsgType.NewOrderCross:
        return False
    note, sent = explained_note(core, nothing, nothing), nothing
    if not len(note):
        return False
    if not core.draft.flags & Flag.FORWARDED:
        if not _answer(core, route, note):
            return False
        sent = core.reply.framed.text[: core.reply.framed.size]
    record_bytes = len(core.message.fields.raw) + len(sent) + len(note) + SPARE_BYTES
    is_full = core.tape.used + record_bytes > len(core.tape.segment)
    if is_full or oms.written + len(sent) > len(oms.outbox):
        return False
    core.draft.target = Peer.OMS.value if len(sent) else Peer.EXCHANGE.value
    commit(core, route, stored_legs(core), sent, note)
    if oms.logged_on and not oms.behind:
        oms.written = put(oms.outbox, oms.written, sent)
    return True
