"""The fast lane: reads, relays and writes in compiled code while asyncio has nothing to do.

It waits on the event loop's own epoll, and hands back at once whatever is not plain data on a
plain socket. It is only a shortcut: asyncio would do the same work, some 10 µs later.
"""

import select
from mmap import PAGESIZE
from typing import Annotated

from gateway.engine.latency import Histogram, observe
from gateway.journal.format import Peer
from gateway.kernel.relay import relay
from gateway.kernel.state import Core, Link, Route, Stop, Tape
from gateway.native.compiler import background_entry, compiled, inlined
from gateway.native.machine import put
from gateway.native.system import EVENT_INTS, epoll_wait, receive, send, time_ns
from rules.flat import I32, U8, Span, Struct

MAX_EVENTS = 64
NO_SOCKET = -1
LANE_READ_BYTES = 16 * 1024
"""Some 80 orders. The exchange can start on them while we judge the rest of a burst."""
READABLE = select.EPOLLIN


class Socket(Struct):
    route: Span[Route]
    """Empty unless the lane may read this socket."""
    peer: U8
    target: I32
    """The other socket of the route, or `NO_SOCKET`."""
    read_bytes: I32
    is_backed_up: bool
    """Whether asyncio holds bytes for it, which nothing may overtake."""


class Lane(Struct):
    epoll: int
    spins: bool
    sockets: Span[Socket]
    """By descriptor."""
    events: Annotated[Span[I32], MAX_EVENTS * EVENT_INTS]
    # What Python has to finish, when `run_lane` names a socket:
    stop: int
    size: int
    read_ns: int


@compiled
def _touch_ahead(tape: Tape) -> None:
    """Takes the journal's next page fault now, while no order waits for it."""
    if tape.used + PAGESIZE < len(tape.segment):
        tape.segment[tape.used + PAGESIZE] = 0


@inlined
def _flush(lane: Lane, link: Link, descriptor: int) -> None:
    if link.written and descriptor != NO_SOCKET and not lane.sockets[descriptor].is_backed_up:
        sent = max(0, send(descriptor, link.outbox[: link.written]))
        link.written = put(link.outbox, 0, link.outbox[sent : link.written])


@compiled
def _serve(lane: Lane, core: Core, latency: Histogram, descriptor: int) -> bool:
    """Whether the read has been dealt with in full. If nothing was read, `lane.size` says so."""
    socket, lane.size = lane.sockets[descriptor], 0
    if not len(socket.route):
        return False
    route = socket.route[0]
    link, target = route.links[socket.peer], route.links[1 - socket.peer]
    room = link.inbox[link.filled :][: min(socket.read_bytes, LANE_READ_BYTES)]
    lane.size = receive(descriptor, room)
    if lane.size <= 0:
        return False
    lane.read_ns = time_ns()
    lane.stop = relay(core, route, socket.peer, lane.size, lane.read_ns)
    _flush(lane, target, socket.target)
    _flush(lane, link, descriptor)
    if lane.stop != Stop.DRAINED or target.written or link.written:
        return False
    if socket.peer == Peer.OMS:
        observe(latency, time_ns() - lane.read_ns)
    _touch_ahead(core.tape)
    if lane.size == socket.read_bytes:
        socket.read_bytes *= 2
    return True


@background_entry
def run_lane(lane: Lane, core: Core, latency: Histogram, timeout_ns: int) -> int:
    """Gives the socket whose read Python has to finish, or `NO_SOCKET`."""
    start_ns = now_ns = time_ns()
    while 0 <= now_ns - start_ns < timeout_ns:
        wait_ms = 0 if lane.spins else (start_ns + timeout_ns - now_ns) // 1_000_000 + 1
        count = epoll_wait(lane.epoll, lane.events, wait_ms)
        is_wanted = count < 0
        for event in range(count):
            flags, descriptor = (
                lane.events[event * EVENT_INTS],
                lane.events[(event + 1) * EVENT_INTS - 2],
            )
            if flags != READABLE or descriptor >= len(lane.sockets):
                is_wanted = True
            elif not _serve(lane, core, latency, descriptor):
                if lane.size > 0:
                    return descriptor
                is_wanted = True
        if is_wanted:
            break
        now_ns = time_ns()
    return NO_SOCKET
