"""Writes a data folder of made-up orders, as `test_upgrade.py` expects to find it.

`5e82ad8/` was made by the release at that commit, from a checkout of it:

    PYTHONPATH=CHECKOUT python tests/data/write_folder.py tests/data/5e82ad8
"""

import shutil
import sys
import tempfile
from pathlib import Path

from tests.support.desk import Desk
from tests.support.fix import cancel, order, replace, report, spread

GOOD_TILL_CANCEL = "59=1|"


def trade(desk):
    def ask(request, answer=None):
        desk.verdict(request)
        if answer:
            desk.exchange.send(answer)
            desk.oms.take()

    part_filled = report("GTC", "1", exec_type="F", filled=3, leaves=7, more="32=3|31=0.0425|")
    ask(order("GTC", more=GOOD_TILL_CANCEL), part_filled)
    ask(order("YESTERDAY"), report("YESTERDAY"))
    desk.jump_to("2026-12-21 09:00")
    desk.restart()
    desk.log_on()
    ask(order("A1"), report("A1"))
    ask(replace("A2", "A1", "0.04"), report("A2", exec_type="5", more="41=A1|"))
    ask(order("C1"), report("C1"))
    ask(cancel("C2", "C1"), report("C2", "4", leaves=0, more="41=C1|"))
    ask(spread("SPREAD", "0.01", "SR3H7 C9650", "SR3H7 C9675"), report("SPREAD"))
    ask(spread("UNKNOWN", "0.01", "SR3H7 C9650", "ESH7 C6000"))
    ask(order("FILLED"), report("FILLED", "2", exec_type="F", filled=10, leaves=0, more="32=10|"))
    for number in range(30):
        ask(order(f"BAD{number}", "0.0525", more="58=größe|"))
    desk.engine.controls.halt(desk.now_ns, "risk", account="ACC2")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        desk = Desk(Path(folder), at="2026-12-18 09:00", segment_bytes=16 * 1024).log_on()
        trade(desk)
        desk.engine.close(desk.now_ns)
        desk.audit()
        for part in ("journal", "audit"):
            shutil.copytree(Path(folder, "var", part), Path(sys.argv[1], part))
