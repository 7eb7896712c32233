import numpy as np
import pytest
import soundfile

from training.audio import through_codec
from training.corpus import find_clips, join_clips, render, split_speakers


def test_any_rate_length_and_channel_count_becomes_windows_of_30_s_or_less(tmp_path):
    rng = np.random.default_rng(0)
    soundfile.write(tmp_path / "ann-long.wav", rng.uniform(-0.1, 0.1, (70 * 8000, 2)), 8000)
    for index in range(20):
        soundfile.write(tmp_path / f"bo-{index}.flac", rng.uniform(-0.1, 0.1, 22050), 22050)
    clips = find_clips(tmp_path)
    assert sum(len(clip.read()) for clip in clips) == pytest.approx(90 * 16000, abs=10)
    windows = join_clips(clips, rng)
    assert [clip for window in windows for clip in window] == clips
    for window in windows:
        samples = render(window, clips, rng)
        assert 0 < len(samples) <= 30 * 16000 and np.isfinite(samples).all()
    training, held_out = ({clip.speaker for clip in part} for part in split_speakers(clips))
    assert training and held_out and not training & held_out


def test_a_long_file_is_cut_in_its_pauses(tmp_path):
    samples = np.random.default_rng(0).uniform(-0.1, 0.1, 60 * 8000)
    for second in (17, 41):
        samples[second * 8000 : second * 8000 + 4000] = 0
    soundfile.write(tmp_path / "ann-talk.wav", samples, 8000)
    assert [int(clip.start) for clip in find_clips(tmp_path)] == [0, 17, 41]


def test_a_labelled_clip_is_never_joined_or_cut_short(tmp_path):
    rng = np.random.default_rng(0)
    for index in range(120):
        soundfile.write(tmp_path / f"bo-{index:03}.wav", rng.uniform(-0.1, 0.1, 6 * 8000), 8000)
        if index % 4:
            (tmp_path / f"bo-{index:03}.label").write_text("3000007")
    clips = find_clips(tmp_path)
    labelled = [window for window in join_clips(clips, rng) if any(clip.label for clip in window)]
    assert [[clip.label for clip in window] for window in labelled] == [["3000007"]] * 90
    assert min(len(render(window, clips, rng)) for window in labelled) > 5 * 16000


def test_each_codec_keeps_a_tone_and_its_length():
    tone = (0.3 * np.sin(np.arange(16000) * 0.2)).astype(np.float32)
    for seed in range(12):
        received = through_codec(tone, np.random.default_rng(seed))
        assert len(received) == len(tone) and 0.9 < np.corrcoef(tone, received)[0, 1] < 1 - 1e-6


def test_an_empty_folder_or_a_broken_file_is_named(tmp_path):
    with pytest.raises(ValueError, match="holds no audio"):
        find_clips(tmp_path)
    (tmp_path / "broken.wav").write_text("not audio")
    with pytest.raises(ValueError, match=r"broken\.wav"):
        find_clips(tmp_path)
