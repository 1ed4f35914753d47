"""Speaks the shim's protocol as a JSON file dictates, for machines without libfreenect2."""

import itertools
import json
import select
import struct
import sys
import time
from pathlib import Path


def send(kind, payload, frame=0):
    header = struct.pack("=6Q", kind, len(payload), time.monotonic_ns(), 266 * frame, frame, 0)
    sys.stdout.buffer.write(header + payload)
    sys.stdout.flush()


def main(path):
    text = path.read_text()
    script = json.loads(text)
    send(2, "\n".join(script["serials"]).encode())
    for line in script.get("log", ()):
        send(1, line.encode())
    if not sys.stdin.readline() or "tables" not in script:
        return
    send(3, struct.pack("=9f", 360, 361, 260, 200, 0, 0, 0, 0, 0))
    send(4, bytes(104))
    send(5, bytes([script["tables"]]) * 1_302_572)
    for frame in itertools.count():
        if path.read_text() != text or select.select([sys.stdin], [], [], 0.033)[0]:
            return
        send(6, bytes([script["tables"]]) * 2_984_960, frame)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
