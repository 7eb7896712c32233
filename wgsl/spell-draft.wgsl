// Drafts a window's first pass from its sketch, which then needs no readback of its own. src/ops/spelling.ts has the
// rules and the table. The tokens go to the last params.count rows of the pass. Rows past the text's end are unchanged.
//
//   frames  as ctc-collapse.wgsl left them
//   tokens  [params.count], with -1 where the text has ended
//
// Workgroups: (1).
//#include lib/pass

struct Params { frames: u32, symbols: u32, space: u32, first_row: u32, count: u32 }

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> frames: array<f32>;
@group(0) @binding(2) var<storage> table: array<u32>;
@group(0) @binding(3) var<storage, read_write> pass_rows: array<PassRow>;
@group(0) @binding(4) var<storage, read_write> tokens: array<i32>;

var<workgroup> likeliest: array<u32, SPELLED_FRAMES>;
var<workgroup> text: array<u32, SPELLED_FRAMES + 1u>;

fn likeliest_in(frame: u32) -> u32 {
  let first = frame * (params.symbols + 1u) + 1u;
  var best = 0u;
  for (var symbol = 1u; symbol < params.symbols; symbol++) {
    if (frames[first + symbol] > frames[first + best]) { best = symbol; }
  }
  return best;
}

// Fills `text`, and gives its length.
fn collapse(count: u32) -> u32 {
  text[0] = params.space;
  var size = 1u;
  var last = 0u;
  for (var frame = 0u; frame < count; frame++) {
    let symbol = likeliest[frame];
    if (symbol != 0u && symbol != last && (symbol != params.space || text[size - 1u] != params.space)) {
      text[size] = symbol;
      size++;
    }
    last = symbol;
  }
  return size - u32(text[size - 1u] == params.space);
}

@compute @workgroup_size(128)
fn main(@builtin(local_invocation_index) thread: u32) {
  let count = min(params.frames, SPELLED_FRAMES);
  for (var frame = thread; frame < count; frame += 128u) { likeliest[frame] = likeliest_in(frame); }
  workgroupBarrier();
  if (thread != 0u) { return; }

  let size = collapse(count);
  var row = 0u;
  for (var start = 0u; start < size && row < params.count; ) {
    var hash = 0u;
    var token = -1;
    var end = start + 1u;
    for (var at = start; at < min(size, start + LONGEST_TOKEN); at++) {
      hash = ((hash ^ (hash >> 15u)) + text[at]) * 0x9e3779b1u;
      let entry = table[hash >> (32u - TABLE_BITS)];
      if (entry != 0u && (entry >> 16u) == (hash & 0xffffu)) {
        token = i32(entry & 0xffffu) - 1;
        end = at + 1u;
      }
    }
    if (token >= 0) {
      tokens[row] = token;
      pass_rows[params.first_row + row].token = u32(token);
      row++;
    }
    start = end;
  }
  for (; row < params.count; row++) { tokens[row] = -1; }
}
