/** A copy of a frame's samples, with an array for each channel. */
export function channelsOf(frame: AudioData): Float32Array[] {
  return Array.from({ length: frame.numberOfChannels }, (_, planeIndex) => {
    const samples = new Float32Array(frame.numberOfFrames);
    frame.copyTo(samples, { planeIndex, format: 'f32-planar' });
    return samples;
  });
}
