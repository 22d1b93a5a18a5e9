"""Fails if the second set of protobuf descriptors lacks or changes anything that the first has."""

import sys
from pathlib import Path

from google.protobuf.descriptor_pb2 import FileDescriptorSet


def promises(scope, messages, enums):
    for enum in enums:
        yield from (f"{scope}.{enum.name}.{value.name} = {value.number}" for value in enum.value)
    for message in messages:
        name = f"{scope}.{message.name}"
        yield name
        for field in message.field:
            in_oneof = field.HasField("oneof_index") and message.oneof_decl[field.oneof_index].name
            form = (field.label, field.type, field.type_name, in_oneof)
            yield f"{name}.{field.name} = {field.number} {form}"
        yield from promises(name, message.nested_type, message.enum_type)


def api(path):
    for file in FileDescriptorSet.FromString(Path(path).read_bytes()).file:
        yield from promises(file.package, file.message_type, file.enum_type)
        for service in file.service:
            for call in service.method:
                takes = "stream " * call.client_streaming + call.input_type
                gives = "stream " * call.server_streaming + call.output_type
                yield f"{file.package}.{service.name}.{call.name}({takes}) returns ({gives})"


released, today = (set(api(path)) for path in sys.argv[1:])
if lost := sorted(released - today):
    sys.exit("\n".join(["the API has lost or changed:", *lost]))
print(f"all {len(released)} calls, messages, fields and values are as released")
