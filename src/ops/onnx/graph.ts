// Writes the small part of onnx.proto that Sotto's graphs use. The numbers passed to `tag` are its field numbers.
import { BinaryWriter, WireType } from '@bufbuild/protobuf/wire';

export type TensorData = Float32Array | Uint8Array | BigInt64Array;
/** A number for a fixed size, a name for one that is known only at run time. */
export type Dimension = number | string;
export type Attribute = number | readonly number[] | string | { float: number };

const ELEMENT_TYPES = { float32: 1, uint8: 2, int64: 7, float16: 10 } as const;
export type ElementType = keyof typeof ELEMENT_TYPES;

const IR_VERSION = 10;
const OPSETS = { '': 21, 'com.microsoft': 1 };
/** Larger constants are external data, which saves onnxruntime two copies of each while it parses. */
const INLINE_BYTES = 1024;

function elementType(data: TensorData): ElementType {
  if (data instanceof Float32Array) return 'float32';
  return data instanceof Uint8Array ? 'uint8' : 'int64';
}

function integer(writer: BinaryWriter, field: number, value: number): void {
  writer.tag(field, WireType.Varint).int64(value);
}

function text(writer: BinaryWriter, field: number, value: string): void {
  writer.tag(field, WireType.LengthDelimited).string(value);
}

function message(writer: BinaryWriter, field: number, writeFields: () => void): void {
  writer.tag(field, WireType.LengthDelimited).fork();
  writeFields();
  writer.join();
}

function attribute(writer: BinaryWriter, name: string, value: Attribute): void {
  const KIND = 20;
  text(writer, 1, name);
  if (typeof value === 'number') {
    integer(writer, 3, value);
    integer(writer, KIND, 2);
  } else if (typeof value === 'string') {
    text(writer, 4, value);
    integer(writer, KIND, 3);
  } else if ('float' in value) {
    writer.tag(2, WireType.Bit32).float(value.float);
    integer(writer, KIND, 1);
  } else {
    for (const item of value) integer(writer, 8, item);
    integer(writer, KIND, 7);
  }
}

/** What `InferenceSession.create` takes: the model, and its `externalData` option. */
export interface SerializedGraph {
  model: Uint8Array;
  externalData: { path: string; data: Uint8Array }[];
}

/** An ONNX graph under construction. Values are known by their names; nodes must be added in order of use. */
export class Graph {
  readonly #writer = new BinaryWriter();
  #externalData: SerializedGraph['externalData'] = [];
  #values = 0;

  input(name: string, dimensions: readonly Dimension[], type: ElementType = 'float32'): string {
    this.#declare(11, name, type, dimensions);
    return name;
  }

  output(name: string, type: ElementType = 'float32'): string {
    this.#declare(12, name, type);
    return name;
  }

  constant(data: TensorData, dimensions: readonly number[] = [data.length]): string {
    const writer = this.#writer;
    const name = this.newName('constant');
    const bytes = new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
    message(writer, 5, () => {
      for (const size of dimensions) integer(writer, 1, size);
      integer(writer, 2, ELEMENT_TYPES[elementType(data)]);
      text(writer, 8, name);
      if (bytes.length <= INLINE_BYTES) {
        writer.tag(9, WireType.LengthDelimited).bytes(bytes);
        return;
      }
      this.#externalData.push({ path: name, data: bytes });
      message(writer, 13, () => {
        text(writer, 1, 'location');
        text(writer, 2, name);
      });
      integer(writer, 14, 1);
    });
    return name;
  }

  /** A constant list of int64, as shapes, axes and slice bounds are given. */
  integers(...values: number[]): string {
    return this.constant(BigInt64Array.from(values, BigInt));
  }

  cast(x: string, type: ElementType): string {
    return this.node('Cast', [x], { to: ELEMENT_TYPES[type] });
  }

  /** Adds a node with one output. `operator` may have a domain, as in `com.microsoft:FusedMatMul`. */
  node(operator: string, inputs: readonly string[], attributes: Record<string, Attribute> = {}): string {
    return this.nodeWithOutputs(1, operator, inputs, attributes)[0];
  }

  nodeWithOutputs(
    count: number,
    operator: string,
    inputs: readonly string[],
    attributes: Record<string, Attribute> = {},
  ): string[] {
    const writer = this.#writer;
    const [type, domain = ''] = operator.split(':').reverse();
    const outputs = Array.from({ length: count }, () => this.newName(type));
    message(writer, 1, () => {
      for (const input of inputs) text(writer, 1, input);
      for (const output of outputs) text(writer, 2, output);
      text(writer, 3, outputs[0]);
      text(writer, 4, type);
      for (const [name, value] of Object.entries(attributes)) message(writer, 5, () => attribute(writer, name, value));
      text(writer, 7, domain);
    });
    return outputs;
  }

  newName(hint: string): string {
    return `${hint}_${this.#values++}`;
  }

  /** Serializes the graph, and drops its references to the constants. */
  serialize(): SerializedGraph {
    text(this.#writer, 2, 'sotto');
    const model = new BinaryWriter();
    integer(model, 1, IR_VERSION);
    model.tag(7, WireType.LengthDelimited).bytes(this.#writer.finish());
    for (const [domain, version] of Object.entries(OPSETS)) {
      message(model, 8, () => {
        text(model, 1, domain);
        integer(model, 2, version);
      });
    }
    const externalData = this.#externalData;
    this.#externalData = [];
    return { model: model.finish(), externalData };
  }

  #declare(field: number, name: string, type: ElementType, dimensions?: readonly Dimension[]): void {
    const writer = this.#writer;
    const shape = (): void => {
      for (const size of dimensions ?? []) {
        message(writer, 1, () => (typeof size === 'number' ? integer(writer, 1, size) : text(writer, 2, size)));
      }
    };
    const tensorType = (): void => {
      integer(writer, 1, ELEMENT_TYPES[type]);
      if (dimensions) message(writer, 2, shape);
    };
    message(writer, field, () => {
      text(writer, 1, name);
      message(writer, 2, () => message(writer, 1, tensorType));
    });
  }
}
