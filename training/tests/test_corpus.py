import numpy as np
import pytest
import soundfile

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


def test_an_empty_folder_or_a_broken_file_is_named(tmp_path):
    with pytest.raises(ValueError, match="holds no audio"):
        find_clips(tmp_path)
    (tmp_path / "broken.wav").write_text("not audio")
    with pytest.raises(ValueError, match=r"broken\.wav"):
        find_clips(tmp_path)
