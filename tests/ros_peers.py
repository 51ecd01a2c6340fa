"""Bags written and read by rosbags and mcap, for ros_peers_test.ts."""

import json
import sys
from pathlib import Path

import numpy as np
from mcap.reader import make_reader
from mcap.writer import CompressionType, Writer
from rosbags import rosbag2
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

START_S = 1641002400
STORE = get_typestore(Stores.ROS2_HUMBLE)
STORE.register(get_types_from_msg("float32[] speeds\nbool backwards", "car/msg/Wheels"))


def new(kind, *fields):
    return STORE.types[kind.replace("/", "/msg/")](*fields)


def messages(step):
    """Those of one tenth of a second, by topic."""
    stamp = new("builtin_interfaces/Time", START_S + step // 10, step % 10 * 10**8)
    header = new("std_msgs/Header", stamp, "car")
    level = new("geometry_msgs/Quaternion", 0, 0, 0, 1)

    def vector(*xyz):
        return new("geometry_msgs/Vector3", *xyz)

    def twist(x, y=0):
        return new("geometry_msgs/Twist", vector(x, y, 0), vector(0, 0, 0))

    pose = new("geometry_msgs/Pose", new("geometry_msgs/Point", 0, 0, 0), level)
    status = new("sensor_msgs/NavSatStatus", -1 if step == 1 else 0, 1)
    spread, none = np.diag([1.0, 4, 9]).ravel(), np.zeros(9)
    turn, push = vector(0, 0, 0.1), vector(1, 2, 9.8)
    return {
        "/fix": new("sensor_msgs/NavSatFix", header, status, 47, 8, 450, spread, 2),
        "/imu": new("sensor_msgs/Imu", header, level, none, turn, none, push, none),
        "/cmd_vel": new("geometry_msgs/TwistStamped", header, twist(99)),
        "/vel": new("geometry_msgs/TwistStamped", header, twist(6, 8)),
        "/odom": new(
            "nav_msgs/Odometry",
            header,
            "car",
            new("geometry_msgs/PoseWithCovariance", pose, np.zeros(36)),
            new("geometry_msgs/TwistWithCovariance", twist(10), np.zeros(36)),
        ),
        "/wheels": new("car/Wheels", np.array([18, 36], np.float32), True),
    }


def write(folder):
    """Write the bag `plain` with rosbags, and copy it as lz4.mcap and zstd.mcap."""
    plain = Path(folder, "plain")
    plugin = rosbag2.StoragePlugin.MCAP
    with rosbag2.Writer(plain, version=9, storage_plugin=plugin) as bag:
        connections = {
            topic: bag.add_connection(topic, message.__msgtype__, typestore=STORE)
            for topic, message in messages(0).items()
        }
        for step in range(50):
            logged_ns = START_S * 10**9 + step * 10**8 + 25 * 10**6
            for topic, message in messages(step).items():
                data = STORE.serialize_cdr(message, message.__msgtype__)
                bag.write(connections[topic], logged_ns, data)
    for packing in (CompressionType.LZ4, CompressionType.ZSTD):
        target = Path(folder, f"{packing.name.lower()}.mcap")
        with next(plain.glob("*.mcap")).open("rb") as source, target.open("wb") as out:
            writer = Writer(out, chunk_size=8000, compression=packing)
            writer.start("ros2")
            ids = {}
            for schema, channel, message in make_reader(source).iter_messages():
                if channel.id not in ids:
                    kind = writer.register_schema(schema.name, "ros2msg", schema.data)
                    ids[channel.id] = writer.register_channel(
                        channel.topic, "cdr", kind
                    )
                time = message.log_time
                writer.add_message(ids[channel.id], time, message.data, time)
            writer.finish()


def read(path):
    """Print the count, and each topic's last message by ROS's own definitions."""
    with open(path, "rb") as file:
        count = sum(1 for _ in make_reader(file).iter_messages())
    last = {}
    with AnyReader([Path(path)]) as bag:
        for connection, _, data in bag.messages():
            last[connection.topic] = STORE.deserialize_cdr(data, connection.msgtype)

    def plain(value):
        return value.tolist() if isinstance(value, np.ndarray) else vars(value)

    print(json.dumps({"count": count, **last}, default=plain))


if __name__ == "__main__":
    {"write": write, "read": read}[sys.argv[1]](sys.argv[2])
