"""Prints each message of an RTCM 3 file as pyrtcm reads it, as JSON."""

import json
import sys

from pyrtcm import RTCMReader

with open(sys.argv[1], "rb") as file:
    messages = [vars(message) for _, message in RTCMReader(file, quitonerror=2)]
print(
    json.dumps(
        [
            {key: value for key, value in each.items() if key[0] != "_"}
            for each in messages
        ]
    )
)
