/** ROS 2 message types: the standard ones that are used here, and any that a bag defines. */
import { parse } from "@foxglove/rosmsg";

export type Definitions = ReturnType<typeof parse>;

const MAX_DEFINITION_BYTES = 1e6;
const MAX_DEPTH = 16;
const MAX_FIELDS = 2000;
const XYZ = "float64 x\nfloat64 y\nfloat64 z";
const HEADER = "std_msgs/Header header";

const STANDARD: Record<string, string> = {
  "builtin_interfaces/Time": "int32 sec\nuint32 nanosec",
  "std_msgs/Header": "builtin_interfaces/Time stamp\nstring frame_id",
  "geometry_msgs/Vector3": XYZ,
  "geometry_msgs/Point": XYZ,
  "geometry_msgs/Quaternion": `${XYZ}\nfloat64 w`,
  "geometry_msgs/Pose": "geometry_msgs/Point position\ngeometry_msgs/Quaternion orientation",
  "geometry_msgs/PoseWithCovariance": "geometry_msgs/Pose pose\nfloat64[36] covariance",
  "geometry_msgs/Twist": "geometry_msgs/Vector3 linear\ngeometry_msgs/Vector3 angular",
  "geometry_msgs/TwistStamped": `${HEADER}\ngeometry_msgs/Twist twist`,
  "geometry_msgs/TwistWithCovariance": "geometry_msgs/Twist twist\nfloat64[36] covariance",
  "geometry_msgs/TwistWithCovarianceStamped": `${HEADER}\ngeometry_msgs/TwistWithCovariance twist`,
  "nav_msgs/Odometry": `${HEADER}
string child_frame_id
geometry_msgs/PoseWithCovariance pose
geometry_msgs/TwistWithCovariance twist`,
  "sensor_msgs/NavSatStatus": "int8 status\nuint16 service",
  "sensor_msgs/NavSatFix": `${HEADER}
sensor_msgs/NavSatStatus status
float64 latitude
float64 longitude
float64 altitude
float64[9] position_covariance
uint8 position_covariance_type`,
  "sensor_msgs/Imu": `${HEADER}
geometry_msgs/Quaternion orientation
float64[9] orientation_covariance
geometry_msgs/Vector3 angular_velocity
float64[9] angular_velocity_covariance
geometry_msgs/Vector3 linear_acceleration
float64[9] linear_acceleration_covariance`,
};

/** "sensor_msgs/Imu" from "sensor_msgs/msg/Imu". */
export function shortType(type: string): string {
  return type.replace("/msg/", "/");
}

function partsOf(type: string): string[] {
  return (STANDARD[type].match(/\w+\/\w+/g) ?? []).flatMap((part) => [part, ...partsOf(part)]);
}

/** A standard type as a bag holds it: its fields, then those of each type within it. */
export function standardDefinition(type: string): string | undefined {
  if (!Object.hasOwn(STANDARD, type)) return undefined;
  const parts = [...new Set(partsOf(type))].map((part) =>
    `${"=".repeat(80)}\nMSG: ${part}\n${STANDARD[part]}\n`
  );
  return `${STANDARD[type]}\n${parts.join("")}`;
}

export function definitionsOf(text: string): Definitions {
  if (text.length > MAX_DEFINITION_BYTES) throw new Error("its definition is over 1 MB");
  return parse(text, { ros2: true });
}

/** The path of each number or flag, such as "twist.linear.x". An array's items are at "name.#". */
export function fieldsOf(definitions: Definitions): string[] {
  const paths: string[] = [];
  let visited = 0;
  function visit({ definitions: fields }: Definitions[number], prefix: string, depth: number): void {
    for (const { name, type, isConstant, isComplex, isArray, arrayLength } of fields) {
      if (isConstant) continue;
      if (depth > MAX_DEPTH || ++visited > MAX_FIELDS || arrayLength === 0) {
        throw new Error(
          `its type is over ${MAX_DEPTH} deep, has over ${MAX_FIELDS} fields, or an array of none`,
        );
      }
      const path = prefix + name + (isArray ? ".#" : "");
      const inner = isComplex && definitions.find((each) => each.name === type);
      if (inner) visit(inner, `${path}.`, depth + 1);
      else if (!/string|time|duration/.test(type)) paths.push(path);
    }
  }
  visit(definitions[0], "", 1);
  return paths;
}
