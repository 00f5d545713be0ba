"""kill -9, again and again, while two QuickFIX engines trade through the gateway."""

import contextlib
import itertools
import random
import subprocess
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

from tests.support.fix import Received, order, report
from tests.support.live import TICKGATE, Gateway, eventually
from tests.support.quickfix import around

OUTAGES = {"exchange_unavailable", "stale_order"}
WINDOW = 300
"""With more orders unanswered the OMS slows down, or its backlog would only grow."""


class Market:
    """An OMS that keeps sending, even to a dead gateway, and an exchange that fills everything."""

    def __init__(self, oms, exchange):
        self.oms, self.exchange = oms, exchange
        self.sent, self.taken, self.reports = [], [], []
        self.answered = 0
        self.sending, self.serving = threading.Event(), threading.Event()
        self.sending.set()
        self.serving.set()

    def send_orders(self):
        for number in itertools.takewhile(lambda _: self.sending.is_set(), itertools.count()):
            self.oms.send(order(f"A{number}", "0.0525" if number % 10 == 0 else "0.0425"))
            self.sent.append(f"A{number}")
            if not self.oms.logged_on or len(self.sent) - self.answered > WINDOW:
                time.sleep(0.05)

    def fill_orders(self):
        for message in self._received_by(self.exchange):
            self.taken.append(message[11])
            self.exchange.send(report(message[11]))
            self.exchange.send(report(message[11], "2", exec_type="F", filled=10, leaves=0))

    def take_reports(self):
        for message in self._received_by(self.oms):
            self.reports.append(message)
            self.answered += message[39] != "0"

    def _received_by(self, peer):
        while self.serving.is_set():
            with contextlib.suppress(TimeoutError):
                yield Received(peer.receive(0.2))

    def is_at_rest(self):
        return {x[11] for x in self.reports[:] if x[39] != "0"} >= set(self.sent)


def kill_repeatedly(gateway, market, kills, seed):
    chance = random.Random(seed)
    for _ in range(kills):
        taken = len(market.taken)
        eventually(lambda taken=taken: len(market.taken) > taken + 20)
        time.sleep(chance.uniform(0, 0.5))
        gateway.process.kill()
        gateway.process.wait()
        if chance.random() < 0.2:  # and once more, somewhere in its start
            with subprocess.Popen([TICKGATE, "run", gateway.path], stderr=subprocess.DEVNULL) as it:
                time.sleep(chance.uniform(0.5, 2))
                it.kill()
        gateway.start()


def survive_kills(binary, folder, kills, seed=0):
    """Raises AssertionError if anything is lost or doubled. Gives what became of the orders."""
    gateway = Gateway(folder).start()
    with contextlib.ExitStack() as stack:
        stack.callback(gateway.stop)
        oms, exchange = map(stack.enter_context, around(gateway, binary))
        market, pool = Market(oms, exchange), stack.enter_context(ThreadPoolExecutor(3))
        stack.callback(market.serving.clear)
        stack.callback(market.sending.clear)
        jobs = [
            pool.submit(x) for x in (market.send_orders, market.fill_orders, market.take_reports)
        ]
        kill_repeatedly(gateway, market, kills, seed)
        market.sending.clear()
        jobs[0].result()
        eventually(lambda: time.sleep(0.2) or market.is_at_rest())
        assert gateway.stop() == 0
    for job in jobs:
        job.result()
    assert oms.refusals == exchange.refusals == []
    return check(market, gateway.audit())


def check(market, audit):
    refused = {x[11]: x.reason for x in market.reports if x[39] == "8"}
    assert sorted([*market.taken, *refused]) == sorted(market.sent), "an order is lost or doubled"
    expected = [(each, status) for each in market.taken for status in "02"]
    expected += [(each, "8") for each in refused]
    reported = [(x[11], x[39]) for x in market.reports]
    assert sorted(reported) == sorted(expected), "a report is lost or doubled"
    assert not any(each.endswith("0") for each in market.taken), "a bad order went out"
    assert all(why in OUTAGES for each, why in refused.items() if not each.endswith("0"))
    assert [x["cl_ord_id"] for x in audit if x["event"] == "order"] == market.sent
    executions = [x for x in audit if x["event"] == "execution" and x["from"] == "exchange"]
    assert [x["cl_ord_id"] for x in executions] == [each for each in market.taken for _ in "02"]
    return Counter(refused.values()) + Counter(filled=len(market.taken))
