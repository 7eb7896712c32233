// The exponent is bounded, since WGSL lets a GPU assume that no value is infinite.
fn sigmoid(x: vec4f) -> vec4f {
  return 1.0 / (1.0 + exp(min(-x, vec4f(80.0))));
}
