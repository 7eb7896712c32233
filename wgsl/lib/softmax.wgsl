// Softmax without infinities, since WGSL lets a GPU assume that there are none.

// Stands for minus infinity.
const LOWEST = -1e30;
// exp() of this is still a normal float, and too small to change any sum.
const LEAST_EXPONENT = -80.0;

fn weight_of(logit: f32, most: f32) -> f32 {
  return exp(max(logit - most, LEAST_EXPONENT));
}
