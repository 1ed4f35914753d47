"""Speaks the shim's protocol as a JSON file dictates, for machines without libfreenect2."""

import itertools
import json
import select
import struct
import sys
from pathlib import Path


def send(kind, payload, ticks=0):
    sys.stdout.buffer.write(struct.pack("=III", kind, ticks, len(payload)) + payload)
    sys.stdout.flush()


def main(path):
    text = path.read_text()
    script = json.loads(text)
    for line in script.get("log", ()):
        send(1, line.encode())
    send(2, "\n".join(script["serials"]).encode())
    if not sys.stdin.readline() or "tables" not in script:
        return
    send(3, struct.pack("=9f", 360, 361, 260, 200, 0, 0, 0, 0, 0))
    send(4, bytes([script["tables"]]) * 1_302_572)
    for ticks in itertools.count(0, 266):
        if path.read_text() != text or select.select([sys.stdin], [], [], 0.033)[0]:
            return
        send(5, bytes([script["tables"]]) * 2_984_960, ticks)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
