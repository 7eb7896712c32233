// One row of a decoder pass, as src/ops/webgpu/pass.ts writes it.
struct PassRow {
  token: u32,
  position: u32,
  slot: u32,
  filter_bit: u32,
  probe: u32,
  kind: u32,
  // The row's stretch of the list of visible slots.
  first_visible: u32,
  visible_count: u32,
  // The keys of a memory that it attends to. A count of 0 stands for all.
  first_key: u32,
  key_count: u32,
}
