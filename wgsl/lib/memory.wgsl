// What the attend-memory kernels share. Heads have QUADS x 4 values. Keys are split into spans of 64, so that one row
// fills a GPU; each span leaves a part, and merge-spans.wgsl joins them.
//
//   queries               [first_row + rows, width]: those of one lane come last
//   keys, values, biases  as remember.wgsl leaves them
//   parts                 [rows, heads, spans] of: QUADS weighted sums in halves, then (largest logit, total weight)
//   pass_rows             read only if params.has_ranges
//#include lib/halves
//#include lib/pass
//#include lib/softmax

struct Params { rows: u32, heads: u32, keys: u32, spans: u32, first_row: u32, has_ranges: u32 }

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> queries: array<vec4f>;
@group(0) @binding(2) var<storage> keys: array<Halves>;
@group(0) @binding(3) var<storage> values: array<Halves>;
@group(0) @binding(4) var<storage> biases: array<f32>;
@group(0) @binding(5) var<storage, read_write> parts: array<Halves>;
@group(0) @binding(6) var<storage> pass_rows: array<PassRow>;

// Whether a row attends to a key. A key before the range wraps around, to beyond it.
fn attends(row: u32, key: u32) -> bool {
  if (params.has_ranges == 0u) { return true; }
  let own = pass_rows[params.first_row + min(row, params.rows - 1u)];
  return own.key_count == 0u || key - own.first_key < own.key_count;
}

// Rows past the last repeat it.
fn query_quad(row: u32, head: u32, quad: u32) -> vec4f {
  return queries[((params.first_row + min(row, params.rows - 1u)) * params.heads + head) * QUADS + quad];
}

fn key_quad(key: u32, head: u32, quad: u32) -> vec4f {
  return from_halves(keys[(head * QUADS + quad) * params.keys + key]);
}

fn value_quad(key: u32, head: u32, quad: u32) -> vec4f {
  return from_halves(values[(key * params.heads + head) * QUADS + quad]);
}

fn part_start(row: u32, head: u32, span: u32) -> u32 {
  return ((row * params.heads + head) * params.spans + span) * (QUADS + 1u);
}
