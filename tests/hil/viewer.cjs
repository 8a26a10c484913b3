// Prints a recording's messages as Foxglove's own packages decode them, as JSON by topic.
const fs = require("fs");
const { McapStreamReader } = require("@mcap/core");
const { protobufFromBinaryDescriptor } = require("@mcap/support");

const reader = new McapStreamReader({ validateCrcs: true });
reader.append(fs.readFileSync(process.argv[2]));
const schemas = {}, channels = {}, topics = {};
for (let record; (record = reader.nextRecord()); ) {
  if (record.type === "Schema") {
    schemas[record.id] = record;
  } else if (record.type === "Channel") {
    const { name, encoding, data } = schemas[record.schemaId];
    const type = protobufFromBinaryDescriptor(data).lookupType(name);
    channels[record.id] = { type, topic: record.topic };
    const encodings = [encoding, record.messageEncoding];
    topics[record.topic] ??= { name, encodings, messages: [] };
  } else if (record.type === "Message") {
    const { type, topic } = channels[record.channelId];
    const options = { longs: Number, enums: String, json: true };
    topics[topic].messages.push(type.toObject(type.decode(record.data), options));
  }
}

// The fields of the messages that its 3-D panel draws, in the order of their numbers.
const { foxgloveMessageSchemas } = require("@foxglove/schemas/internal");
const drawn = {};
for (const name of ["PoseInFrame", "FrameTransform", "Pose", "Quaternion", "Vector3"]) {
  const fields = foxgloveMessageSchemas[name].fields;
  drawn[name] = fields.map((field, n) => [field.name, field.protobufFieldNumber ?? n + 1]);
}
console.log(JSON.stringify({ topics, drawn, whole: reader.done() }));
