"""Transcribes with faster-whisper (float32, greedy): a JSON request in, a JSON result for each file out."""

import json
import shutil
import sys
import tempfile
from pathlib import Path

from faster_whisper import WhisperModel

TIMESTAMPS = [f"<|{step / 50:.2f}|>" for step in range(1501)]


def load_model(checkpoint: Path) -> WhisperModel:
    """CTranslate2 wants a vocabulary file, which Sotto does not download, so one is made from the tokenizer."""
    tokenizer = json.loads((checkpoint / "tokenizer.json").read_bytes())
    ids = tokenizer["model"]["vocab"] | {token["content"]: token["id"] for token in tokenizer["added_tokens"]}
    vocabulary = sorted(ids, key=ids.get) + [token for token in TIMESTAMPS if token not in ids]
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(checkpoint, folder, dirs_exist_ok=True)
        Path(folder, "vocabulary.json").write_text(json.dumps(vocabulary))
        # Its threads spin while they wait, so several crawl on a machine that has other work.
        return WhisperModel(folder, device="cpu", compute_type="float32", cpu_threads=1)


def transcribe(model: WhisperModel, path: str, language: str | None, words: bool) -> dict[str, object]:
    """The text, the language and, if asked for, the word starts of one file."""
    stream, info = model.transcribe(
        path,
        language=language,
        beam_size=1,
        temperature=0,
        without_timestamps=True,
        condition_on_previous_text=False,
        word_timestamps=words,
    )
    segments = list(stream)
    return {
        "text": "".join(segment.text for segment in segments).strip(),
        "language": info.language,
        "words": [{"text": word.word, "start": word.start} for segment in segments for word in segment.words or []],
    }


def main() -> None:
    """Answers the request on standard input."""
    request = json.load(sys.stdin.buffer)
    model = load_model(Path(request["checkpoint"]))
    results = [transcribe(model, path, request.get("language"), request["words"]) for path in request["files"]]
    json.dump(results, sys.stdout)


if __name__ == "__main__":
    main()
