// Messages between a test and the emulated Node, as lines of JSON. The two Nodes differ in their own serialization.

export const encode = (message) =>
  `${JSON.stringify(message, (_, value) => {
    if (!ArrayBuffer.isView(value)) return value;
    const base64 = Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('base64');
    return { typed: value.constructor.name, base64 };
  })}\n`;

export const decode = (line) =>
  JSON.parse(line, (_, value) => {
    if (value === null) return undefined;
    return value.typed
      ? new globalThis[value.typed](new Uint8Array(Buffer.from(value.base64, 'base64')).buffer)
      : value;
  });
