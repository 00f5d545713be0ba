"""Instruments that are known by a security definition, and spreads that one defines."""

from gateway.fix.tags import MAX_LEGS, Tag
from gateway.journal.format import Right
from gateway.kernel.catalogue import (
    UNDEFINED,
    by_id,
    by_name,
    defined_legs,
    definition_at,
    has_definitions,
    name_of,
    name_of_leg,
    name_of_terms,
)
from gateway.kernel.fields import NO_TAG, has, value
from gateway.kernel.findings import cannot_judge, fail
from gateway.kernel.instruments import add_leg, place_leg, product_of
from gateway.kernel.listings import is_root
from gateway.kernel.numbers import decimal
from gateway.kernel.spellings import names_one_option, read_symbol
from gateway.kernel.state import Core, DefinedLeg, Definition, Route, Scope
from gateway.kernel.text import text_of
from gateway.native.compiler import compiled, inlined
from gateway.native.machine import clear
from gateway.verdicts import Fault
from rules.clock import DAY_NS
from rules.layout import NO_ROW

YEAR_NS = 366 * DAY_NS
IDENTIFYING_TAGS = (48, 55, 107, 200, 201, 202, 541)


@compiled
def find_definition(core: Core, route: Route, scope: Scope) -> int:
    """By the id, the symbol or the terms. Two that name different definitions contradict."""
    spelling, handle = core.spelling, core.spelling.definition
    if not has_definitions(core):
        return UNDEFINED
    for tag in (Tag.SecurityDesc.value, Tag.Symbol.value):
        named = by_name(core, route, name_of(value(scope, tag))) if has(scope, tag) else UNDEFINED
        if handle and named:
            own, other = definition_at(core, handle).symbol, definition_at(core, named).symbol
            if name_of(text_of(own)) != name_of(text_of(other)):
                fail(core, Fault.CONTRADICTION, scope, tag)
        handle = handle if handle else named
    if handle or spelling.year_modulus <= 100 or spelling.week or len(spelling.strike_code):
        return handle
    month, strike = spelling.year * 12 + spelling.month_of_year - 1, value(scope, Tag.StrikePrice)
    right = spelling.right if spelling.right or spelling.option_tag else Right.FUTURE.value
    return by_name(core, route, name_of_terms(spelling.root, month, right, decimal(strike, 0)[0]))


@inlined
def _significant(units: int) -> int:
    while units and units % 10 == 0:
        units //= 10
    return units


@compiled
def _check_terms(core: Core, scope: Scope, definition: Definition) -> None:
    """The order's other fields must agree with the definition. Strikes come in several units."""
    spelling = core.spelling
    if spelling.contradiction:
        fail(core, Fault.CONTRADICTION, scope, spelling.contradiction)
    elif spelling.right not in (Right.UNKNOWN.value, definition.right):
        fail(core, Fault.CONTRADICTION, scope, spelling.right_tag)
    elif spelling.option_tag and definition.right == Right.FUTURE:
        fail(core, Fault.CONTRADICTION, scope, spelling.option_tag)
    strike = decimal(value(scope, Tag.StrikePrice), 0)[0]
    if strike and definition.strike and _significant(strike) != _significant(definition.strike):
        fail(core, Fault.CONTRADICTION, scope, Tag.StrikePrice)


@compiled
def _add_defined(core: Core, scope: Scope, handle: int) -> None:
    definition = definition_at(core, handle)
    leg, listing = add_leg(core)
    leg.root, leg.right, leg.defined = definition.security_id, definition.right, True
    listing.definition, listing.label = handle, text_of(definition.symbol)
    if core.rule_ns >= definition.ends_ns:
        fail(core, Fault.DEFINITION_ENDED, scope, NO_TAG)


@compiled
def _add_defined_leg(core: Core, route: Route, defined: DefinedLeg, ratio: int) -> None:
    """A leg that neither a rulebook nor a definition knows is still an instrument of its own."""
    ruling, scope, symbol = core.ruling, core.blank, defined.symbol[: defined.symbol_size]
    handle = by_id(core, route, defined.security_id) if defined.security_id else UNDEFINED
    handle = handle if handle else by_name(core, route, name_of(symbol))
    clear(core.spelling)
    read_symbol(
        core, route, text_of(definition_at(core, handle).symbol) if handle else symbol, NO_TAG
    )
    row = product_of(core, scope)
    ruling.finding.current_leg = ruling.finding.leg_count + 1
    if row != NO_ROW and not (handle and definition_at(core, handle).right == Right.SPREAD):
        place_leg(core, scope, row)
    elif handle:
        _add_defined(core, scope, handle)
    else:
        leg, listing = add_leg(core)
        listing.label = symbol
        leg.root, leg.defined = (
            defined.security_id if defined.security_id else name_of(symbol),
            True,
        )
    ruling.legs[ruling.finding.leg_count - 1].ratio = max(-(2**15) + 1, min(ratio, 2**15 - 1))
    ruling.finding.current_leg = 0


@compiled
def expand_spreads(core: Core, route: Route, scope: Scope) -> None:
    """Replaces each leg that is itself a defined spread by its own legs."""
    ruling, finding, at, rounds = core.ruling, core.ruling.finding, 0, 0
    while at < finding.leg_count and not finding.fault:
        handle, ratio = ruling.listings[at].definition, ruling.legs[at].ratio
        if ruling.legs[at].right != Right.SPREAD or not len(defined_legs(core, handle)):
            at += 1
            continue
        rounds += 1
        if rounds > MAX_LEGS or finding.leg_count - 1 + len(defined_legs(core, handle)) > MAX_LEGS:
            fail(core, Fault.TOO_MANY_LEGS, scope, NO_TAG)
            return
        finding.leg_count -= 1
        ruling.legs[at] = ruling.legs[finding.leg_count]
        ruling.listings[at] = ruling.listings[finding.leg_count]
        for defined in defined_legs(core, handle):
            _add_defined_leg(core, route, defined, ratio * defined.ratio)


@compiled
def add_by_definition(core: Core, scope: Scope, handle: int) -> None:
    finding = core.ruling.finding
    if not finding.current_leg:
        finding.definition = handle
    _add_defined(core, scope, handle)


@compiled
def read_instrument(core: Core, route: Route, scope: Scope) -> None:
    """Adds the instrument in `core.spelling` to the ruling. A rulebook wins on its own products."""
    spelling, row = core.spelling, product_of(core, scope)
    by_rulebook = row != NO_ROW and not spelling.other_kind_tag
    handle = spelling.definition if by_rulebook else find_definition(core, route, scope)
    if handle and (not by_rulebook or definition_at(core, handle).right == Right.SPREAD):
        if definition_at(core, handle).right != Right.SPREAD:
            _check_terms(core, scope, definition_at(core, handle))
        elif names_one_option(core):
            fail(core, Fault.CONTRADICTION, scope, spelling.right_tag)
        add_by_definition(core, scope, handle)
        return
    if spelling.contradiction:
        fail(core, Fault.CONTRADICTION, scope, spelling.contradiction)
    if by_rulebook:
        place_leg(core, scope, row)
        listing = core.ruling.listings[core.ruling.finding.leg_count - 1]
        in_group = core.ruling.finding.current_leg > 0
        listing.definition = find_definition(core, route, scope) if in_group else handle
        # The symbol's year digit has come round again since the id was given out.
        if handle and core.rule_ns - YEAR_NS > definition_at(core, handle).ends_ns:
            fail(core, Fault.DEFINITION_ENDED, scope, NO_TAG)
        return
    if row != NO_ROW and spelling.right != Right.UNKNOWN:
        fail(core, Fault.CONTRADICTION, scope, spelling.other_kind_tag)
    if spelling.family_root and is_root(core.tables, spelling.family_root):
        fail(core, Fault.CONTRADICTION, scope, Tag.Symbol)
    leg, _ = add_leg(core)
    for tag in IDENTIFYING_TAGS:
        leg.root += name_of(value(scope, tag)) if has(scope, tag) else 0
    cannot_judge(core, route, Fault.UNKNOWN_PRODUCT, scope)


@compiled
def spread_with_these_legs(core: Core, route: Route) -> int:
    ruling, name = core.ruling, 0
    for at in range(ruling.finding.leg_count):
        handle = ruling.listings[at].definition
        if not handle:
            return UNDEFINED
        name += name_of_leg(definition_at(core, handle).security_id, ruling.legs[at].ratio)
    return by_name(core, route, name)
