// Joins the parts that an attend-memory kernel left. If params.record, also stores each row's query at its slot.
//
//   parts    see lib/memory.wgsl
//   queries  [rows, width]
//   record   [slots, width], in halves
//   result   [rows, width]
//
// Workgroups: (quads / 64, rows), for the rows of one lane, from params.first_row.
//#include lib/halves
//#include lib/pass
//#include lib/softmax

struct Params { heads: u32, spans: u32, record: u32, first_row: u32 }

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> pass_rows: array<PassRow>;
@group(0) @binding(2) var<storage> parts: array<Halves>;
@group(0) @binding(3) var<storage> queries: array<vec4f>;
@group(0) @binding(4) var<storage, read_write> record: array<Halves>;
@group(0) @binding(5) var<storage, read_write> result: array<vec4f>;

const PART = QUADS + 1u;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let quads = params.heads * QUADS;
  if (id.x >= quads) { return; }
  let first = (id.y * params.heads + id.x / QUADS) * params.spans * PART;
  let end = first + params.spans * PART;

  var most = LOWEST;
  for (var part = first; part < end; part += PART) { most = max(most, bitcast<f32>(parts[part + QUADS].x)); }
  var sum = vec4f();
  var total = 0.0;
  for (var part = first; part < end; part += PART) {
    let summary = bitcast<vec2f>(parts[part + QUADS]);
    let weight = weight_of(summary.x, most);
    sum += weight * from_halves(parts[part + id.x % QUADS]);
    total += weight * summary.y;
  }

  let row = params.first_row + id.y;
  let index = row * quads + id.x;
  result[index] = sum / total;
  if (params.record != 0u) { record[pass_rows[row].slot * quads + id.x] = to_halves(queries[index]); }
}
