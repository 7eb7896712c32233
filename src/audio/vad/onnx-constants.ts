import { BinaryReader, WireType } from '@bufbuild/protobuf/wire';

/** Field numbers of onnx.proto. */
const MODEL = { graph: 7 };
const GRAPH = { node: 1 };
const NODE = { output: 2, attribute: 5 };
const ATTRIBUTE = { tensor: 5, graph: 6 };
const TENSOR = { rawData: 9 };

/** The raw data of every Constant node in an ONNX model, its subgraphs included, by the name of the node's output. */
export function readConstants(model: Uint8Array): Map<string, Uint8Array> {
  const constants = new Map<string, Uint8Array>();
  const visit = (graph: Uint8Array): void => {
    for (const node of fields(graph, GRAPH.node)) {
      for (const attribute of fields(node, NODE.attribute)) {
        fields(attribute, ATTRIBUTE.graph).forEach(visit);
        const [data] = fields(attribute, ATTRIBUTE.tensor).flatMap((tensor) => fields(tensor, TENSOR.rawData));
        if (data) constants.set(new TextDecoder().decode(fields(node, NODE.output)[0]), data);
      }
    }
  };
  fields(model, MODEL.graph).forEach(visit);
  return constants;
}

function fields(message: Uint8Array, wanted: number): Uint8Array[] {
  const found: Uint8Array[] = [];
  for (const reader = new BinaryReader(message); reader.pos < reader.len; ) {
    const [field, type] = reader.tag();
    if (field === wanted && type === WireType.LengthDelimited) found.push(reader.bytes());
    else reader.skip(type);
  }
  return found;
}
