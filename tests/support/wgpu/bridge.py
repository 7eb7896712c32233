"""Makes WebGPU calls on wgpu, the implementation in Firefox, for device.ts. Each line of input is one call."""

import base64
import json
import re
import sys

import wgpu


class Bridge:
    """The object with id 0. Only calls to it are answered."""

    def __init__(self):
        adapter = wgpu.gpu.request_adapter_sync()
        self.device = adapter.request_device_sync(required_features=["subgroup"])
        self.objects = {0: self, 1: self.device, 2: self.device.queue}
        self.errors = []

    def take_error(self):
        errors, self.errors = self.errors, []
        return errors[0] if errors else None

    def read(self, buffer, offset, size):
        buffer.map_sync(wgpu.MapMode.READ, offset, size)
        data = base64.b64encode(buffer.read_mapped(offset, size)).decode()
        buffer.unmap()
        return data

    def revive(self, value):
        if "$" in value:
            return self.objects[value["$"]]
        return base64.b64decode(value["$bytes"]) if "$bytes" in value else value

    def call(self, line):
        target, result, method, *args = json.loads(line, object_hook=self.revive)
        function = getattr(self.objects[target], re.sub("[A-Z]", lambda m: "_" + m[0].lower(), method))
        # Descriptors are keyword arguments here.
        self.objects[result] = function(**args[0]) if args and isinstance(args[0], dict) else function(*args)
        return self.objects[result]


bridge = Bridge()
for line in sys.stdin:
    answer = None
    try:
        answer = bridge.call(line)
    except Exception as error:
        bridge.errors.append(f"{type(error).__name__}: {error}")
    if line.startswith("[0,"):
        print(json.dumps(answer), flush=True)
