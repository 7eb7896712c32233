// Takes the place of keep-levels.wgsl where no later step needs the result as INT8.

fn keep_levels(cell: u32, column: u32, four: vec4i) {}
