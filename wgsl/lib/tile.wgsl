// A thread's tile of sums: up to 4 rows by 4 columns. Written out, so that no compiler has to unroll it.

alias Tile = array<vec4i, 4>;

struct Columns { a: Chunk, b: Chunk, c: Chunk, d: Chunk }

fn columns_from(first_column: u32, chunk: u32) -> Columns {
  return Columns(
    open_chunk(weight_words(first_column, chunk)),
    open_chunk(weight_words(first_column + 1u, chunk)),
    open_chunk(weight_words(first_column + 2u, chunk)),
    open_chunk(weight_words(first_column + 3u, chunk)),
  );
}

fn dot_columns(row: Chunk, columns: Columns) -> vec4i {
  return vec4i(
    dot_chunks(row, columns.a),
    dot_chunks(row, columns.b),
    dot_chunks(row, columns.c),
    dot_chunks(row, columns.d),
  );
}

// Sums every `stride`th chunk from `first_chunk`, for ROWS (1 or 4) rows and 4 neighbouring columns.
fn multiply_tile(first_row: u32, first_column: u32, first_chunk: u32, stride: u32) -> Tile {
  var sums0 = vec4i();
  var sums1 = vec4i();
  var sums2 = vec4i();
  var sums3 = vec4i();
  for (var chunk = first_chunk; chunk < params.chunks; chunk += stride) {
    let columns = columns_from(first_column, chunk);
    sums0 += dot_columns(open_chunk(row_words(first_row, 0u, chunk)), columns);
    if (ROWS > 1u) {
      sums1 += dot_columns(open_chunk(row_words(first_row, 1u, chunk)), columns);
      sums2 += dot_columns(open_chunk(row_words(first_row, 2u, chunk)), columns);
      sums3 += dot_columns(open_chunk(row_words(first_row, 3u, chunk)), columns);
    }
  }
  return Tile(sums0, sums1, sums2, sums3);
}
