"""Calls a server knowing only gRPC's standard services, and prints what it learns."""

import json
import sys

import grpc
from google.protobuf import descriptor_pool, message_factory
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

SERVICE = "tightrope.v1.ReceiverService"

channel = grpc.insecure_channel(sys.argv[1])
health = health_pb2_grpc.HealthStub(channel).Check(
    health_pb2.HealthCheckRequest(service=SERVICE)
)
database = ProtoReflectionDescriptorDatabase(channel)
pool = descriptor_pool.DescriptorPool(database)
method = pool.FindServiceByName(SERVICE).methods_by_name["Session"]
request = message_factory.GetMessageClass(method.input_type)
response = message_factory.GetMessageClass(method.output_type)
session = channel.stream_stream(
    f"/{SERVICE}/Session", request.SerializeToString, response.FromString
)
opening = request(open={"settings": {"elevation_mask_deg": 10}})
first, *_ = session(iter([opening]))
found = {
    "health": health_pb2.HealthCheckResponse.ServingStatus.Name(health.status),
    "services": sorted(database.get_services()),
    "credits": first.opened.credits,
    "optional": method.input_type.fields_by_name["first_sample"].has_presence,
}
print(json.dumps(found))
