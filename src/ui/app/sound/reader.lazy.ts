export { openRecording } from '../../../audio/input/open.ts';
export { Mixer } from '../../../audio/mixer.ts';
