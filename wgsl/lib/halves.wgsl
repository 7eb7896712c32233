// Four values in 16-bit floats, as keys and values are stored. It needs no optional feature, as sums stay in 32 bits.

alias Halves = vec2u;

fn to_halves(values: vec4f) -> Halves {
  // Packing a value beyond the range may give anything.
  let held = clamp(values, vec4f(-65504.0), vec4f(65504.0));
  return Halves(pack2x16float(held.xy), pack2x16float(held.zw));
}

fn from_halves(halves: Halves) -> vec4f {
  return vec4f(unpack2x16float(halves.x), unpack2x16float(halves.y));
}
