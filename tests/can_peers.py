"""What python-can writes and cantools decodes, for can_peers_test.ts."""

import json
import random
import sys

import can
import cantools


def convert(source, *targets):
    """Write the log again in the format of each target's extension."""
    frames = list(can.LogReader(source))
    for target in targets:
        with can.Logger(target) as writer:
            for frame in frames:
                writer(frame)


def decode(path, frames_per_message):
    """Print random frames of each message, with every signal's value as text."""
    chance = random.Random(1)
    frames = []
    for message in cantools.database.load_file(path, strict=False).messages:
        for _ in range(int(frames_per_message)):
            # Small bytes now and then, or a multiplexor would seldom name a page.
            top = chance.choice([2, 4, 256])
            data = bytes(chance.randrange(top) for _ in range(message.length))
            try:
                values = message.decode(data, decode_choices=False)
            except cantools.database.DecodeError:
                continue
            frame_id = message.frame_id + 2**31 * message.is_extended_frame
            texts = {name: json.dumps(value) for name, value in values.items()}
            frames.append({"id": frame_id, "hex": data.hex(), "values": texts})
    print(json.dumps(frames))


if __name__ == "__main__":
    {"convert": convert, "decode": decode}[sys.argv[1]](*sys.argv[2:])
