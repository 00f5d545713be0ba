"""The note that a judged message is journalled with."""

from enum import IntEnum

from gateway.journal.format import NOTE_SEPARATOR
from gateway.kernel.catalogue import definition_at
from gateway.kernel.pages import emit, emit_byte
from gateway.kernel.state import Core
from gateway.kernel.text import find, text_of
from gateway.native.compiler import compiled, inlined
from rules.flat import Bytes

SEPARATOR = ord(NOTE_SEPARATOR)


class Part(IntEnum):
    RULE = 0
    EXPLANATION = 1
    SYMBOL = 2


@inlined
def part_of(note: Bytes, part: Part) -> Bytes:
    for _ in range(part):
        note = note[min(find(note, 0, SEPARATOR) + 1, len(note)) :]
    return note[: find(note, 0, SEPARATOR)]


@inlined
def end_note(core: Core) -> Bytes:
    """Follows `core.note`'s explanation with the instrument's symbol, if a definition gave it."""
    if core.ruling.finding.definition:
        emit_byte(core.note, SEPARATOR)
        emit(core.note, text_of(definition_at(core, core.ruling.finding.definition).symbol))
    return core.note.text[: core.note.size]


@compiled
def plain_note(core: Core) -> Bytes:
    """With no explanation."""
    core.note.size = 0
    if core.ruling.finding.has_grid:
        emit(core.note, text_of(core.ruling.grid.rule))
    if core.ruling.finding.definition:
        emit_byte(core.note, SEPARATOR)
    return end_note(core)
