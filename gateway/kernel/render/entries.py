"""Python's ways in to the renderer."""

from typing import Annotated

from gateway.fix.tags import DATA_TAG_OF_LENGTH
from gateway.journal.format import (
    AUDIT_FORMAT_VERSION,
    HEADER_BYTES,
    LEG_BYTES,
    Flag,
    Header,
    Kind,
    Leg,
)
from gateway.kernel.fields import scan
from gateway.kernel.pages import Page, emit, emit_number
from gateway.kernel.render.names import emit_instrument
from gateway.kernel.render.records import emit_record, room_for
from gateway.kernel.seals import as_headers, as_legs, is_intact
from gateway.kernel.state import Message
from gateway.native.compiler import Entry
from rules.flat import U8, Buffer, Bytes, Span, Struct

ANY_VERSION = max(DATA_TAG_OF_LENGTH)
POSITION_KEY = Bytes.of(b',"format":%d,"journal":' % AUDIT_FORMAT_VERSION)


class RouteName(Struct):
    size: U8
    text: Annotated[Bytes, 64]


class Press(Struct):
    page: Page
    routes: Span[RouteName]
    message: Message


@Entry
def render_instrument(press: Press, legs: Span[Leg], raw: Buffer) -> int:
    press.page.size = 0
    scan(press.message, raw, ANY_VERSION)
    emit_instrument(press.page, press.message.fields, legs, raw[:0])
    return press.page.size


@Entry
def render_record(
    press: Press, header: Header, legs: Span[Leg], raw: Buffer, note: Buffer, route: Buffer
) -> int:
    press.page.size = 0
    scan(press.message, raw, ANY_VERSION)
    emit_record(press.page, header, legs, press.message, note, route)
    emit(press.page, b"}")
    return press.page.size


@Entry
def render_journal(press: Press, records: Buffer, position: int) -> int:
    """Writes a line for each message in a run of records, and gives how many bytes it took.

    It stops at an event, a segment's state, a broken record, or when the page is full.
    """
    page, at = press.page, 0
    page.size = 0
    while is_intact(records[at:]):
        header = as_headers(records[at:])[0]
        if header.kind in (Kind.EVENT.value, Kind.STATE.value) or header.route >= len(press.routes):
            break
        if page.size + room_for(header.size) > len(page.text):
            break
        if (
            header.kind in (Kind.ORDER.value, Kind.MESSAGE.value)
            and not header.flags & Flag.CARRIED
        ):
            start = at + HEADER_BYTES + header.leg_count * LEG_BYTES
            note_at = start + header.received_size + header.sent_size
            size = header.received_size if header.received_size else header.sent_size
            scan(press.message, records[start : start + size], ANY_VERSION)
            legs, route = as_legs(records[at + HEADER_BYTES : start]), press.routes[header.route]
            note = records[note_at : note_at + header.note_size]
            emit_record(page, header, legs, press.message, note, route.text[: route.size])
            emit(page, POSITION_KEY)
            emit_number(page, position + at)
            emit(page, b"}\n")
        at += header.size
    return at
