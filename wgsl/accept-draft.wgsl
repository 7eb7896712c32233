// Accepts a draft on the GPU, so that the next pass needs no readback. From the row params.start, it follows the draft
// for as long as that matches the decoder's best token. It writes the first token that was not drafted to the row
// params.target_row of the next pass. Lanes run in order, so none overwrites a row that a later lane must read.
//
//   choices    as select-merge.wgsl left them
//   pass_rows  the pass; a row's parent is the last but one that it sees
//   visible    see attend-cache.wgsl
//
// Workgroups: (1).
//#include lib/pass

struct Params { end: u32, first_scored: u32, top_k: u32, start: u32, slot: u32, target_row: u32, list: u32 }

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> choices: array<f32>;
@group(0) @binding(2) var<storage, read_write> pass_rows: array<PassRow>;
@group(0) @binding(3) var<storage, read_write> visible: array<u32>;

fn best_after(row: u32) -> u32 {
  return u32(choices[(row - params.first_scored) * (2u * params.top_k + 1u)]);
}

@compute @workgroup_size(1)
fn main() {
  var last = params.start;
  for (var index = last + 1u; index < params.end; index++) {
    let row = pass_rows[index];
    if (row.kind != 0u || row.visible_count < 2u || row.token != best_after(last)) { continue; }
    if (visible[row.first_visible + row.visible_count - 2u] == FRESH + last) { last = index; }
  }

  let parent = pass_rows[last];
  for (var at = 0u; at < parent.visible_count; at++) {
    let seen = visible[parent.first_visible + at];
    visible[params.list + at] = seen;
    if (seen >= FRESH) { visible[params.list + at] = pass_rows[seen - FRESH].slot; }
  }
  visible[params.list + parent.visible_count] = FRESH + params.target_row;
  pass_rows[params.target_row] = PassRow(
    best_after(last), parent.position + 1u, params.slot, 0u, 0u, 0u, params.list, parent.visible_count + 1u, 0u, 0u,
  );
}
