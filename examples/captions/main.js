import { createTranscriber } from 'sotto-asr';

const [input, video, status] = ['input', 'video', 'output'].map((name) => document.querySelector(name));
const track = video.addTextTrack('captions', 'Automatic');
track.mode = 'showing';
let loading;
let earlier;

/** A cue holds markup, and speech must stay text. */
const cueOf = (start, end, text) => new VTTCue(start, end, text.replaceAll('&', '&amp;').replaceAll('<', '&lt;'));

async function caption(file) {
  // The last words of the video before must not become captions of this one.
  earlier?.abort();
  earlier = new AbortController();
  const { signal } = earlier;
  status.value = 'Loading the model…';
  loading ??= createTranscriber({ model: '/models/base/' });
  const asr = await loading;
  video.src = URL.createObjectURL(file);
  for (const cue of [...track.cues]) track.removeCue(cue);

  // A sentence is final only after it was heard. Its cue replaces older ones, and shows when that part is played again.
  const onSegment = ({ start, end, text }) => {
    for (const cue of [...track.cues]) if (cue.startTime < end && start < cue.endTime) track.removeCue(cue);
    track.addCue(cueOf(start, end, text));
  };
  const live = await asr.listen(video, { onSegment, signal });
  status.value = 'Play the video.';

  // The newest words are shown at once, in a cue that lasts until the next update.
  let newest;
  for await (const { partial } of live) {
    if (newest?.track) track.removeCue(newest);
    newest = partial ? cueOf(video.currentTime, video.currentTime + 5, partial.slice(-120)) : undefined;
    if (newest) track.addCue(newest);
  }
  status.value = (await live.stop()).text;
}

input.onchange = () =>
  caption(input.files[0]).catch((error) => {
    if (error.code !== 'aborted') status.value = error.message;
  });
