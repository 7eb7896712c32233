export { openRecording } from '../../../audio/input/open.ts';
