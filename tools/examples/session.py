"""A session with `tightrope serve`, built from the .proto files alone."""

import os
import queue
import sys
from pathlib import Path

import grpc

# grpcio-tools compiles the contracts that it finds on the module path.
sys.path.append(str(Path(__file__).resolve().parents[2] / "proto"))
messages, services = grpc.protos_and_services("tightrope/v1/receiver.proto")


def add_server_options(parser):
    parser.add_argument("--server", default="127.0.0.1:50051", metavar="HOST:PORT")
    parser.add_argument(
        "--tls-ca", type=Path, metavar="FILE", help="use TLS, trusting this certificate"
    )


def run(main):
    """Calls `main`, and ends with the server's own words if it refuses."""
    try:
        main()
    except grpc.RpcError as error:
        sys.exit(f"{error.code().name}: {error.details()}")
    except OSError as error:
        sys.exit(str(error))


class Session:
    """Sends requests, and gives back the results that have come."""

    def __init__(self, options, lock_step=False, **opening):
        if options.tls_ca:
            trust = grpc.ssl_channel_credentials(options.tls_ca.read_bytes())
            self._channel = grpc.secure_channel(options.server, trust)
        else:
            self._channel = grpc.insecure_channel(options.server)
        token = os.environ.get("TIGHTROPE_TOKEN")
        self._requests = queue.SimpleQueue()
        self._responses = services.ReceiverServiceStub(self._channel).Session(
            iter(self._requests.get, None),
            metadata=[("authorization", f"Bearer {token}")] if token else [],
        )
        self._sent = self._answered = self._receipt = 0
        self._credits = 1
        self._lock_step = lock_step
        # With local poses: the latest result's position in their frame.
        self.local_position_m = None
        self.send(open=opening)

    def send(self, **fields):
        """Returns when there is credit for another request."""
        self._requests.put(messages.SessionRequest(receipt=self._receipt, **fields))
        self._sent += 1
        results = []
        while self._sent - self._answered >= self._credits:
            results += self._take(next(self._responses))
        return results

    def close(self):
        """Returns the results that were still to come."""
        self._requests.put(None)
        with self._channel:
            return [result for each in self._responses for result in self._take(each)]

    def _take(self, response):
        self._answered, self._receipt = response.answered, response.receipt
        if response.HasField("opened") and not self._lock_step:
            self._credits = response.opened.credits
        if response.HasField("local_position_m"):
            self.local_position_m = response.local_position_m
        for event in [*response.events, *response.result.events]:
            if event.warning:
                print(f"{event.input_s:.1f} s: {event.message}", file=sys.stderr)
        return [response.result] if response.HasField("result") else []
