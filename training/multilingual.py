"""Trains a denoiser alone, in several languages and on their translations, so that it can draft without a sketch.

Usage: npm run train -- --module training.multilingual MODEL SPEECH --out ADAPTERS
"""

import argparse
import random
from pathlib import Path

import numpy as np
import torch
from tqdm import tqdm

from training.adapters import load_denoiser, save_denoiser, with_sketcher
from training.cache import Example, claim, load_examples, restore_tail, save_atomically, transcribe_all
from training.canvases import RUN_WEIGHTS, draft_all, mask_canvases
from training.checkpoint import Checkpoint
from training.corpus import find_clips, join_clips, render
from training.denoiser import Denoiser
from training.int8_whisper import fastest_whisper
from training.run import cache_folder, run_resumable
from training.train_denoiser import denoise, denoiser_schedule, train_denoiser
from training.whisper import Whisper

SHARD_WINDOWS = 96
TRANSLATED_ONE_IN = 3
BEST_FEW = 8


def language_folders(speech: Path) -> list[Path]:
    """Each is named by Whisper's code for its language."""
    folders = sorted(path for path in speech.iterdir() if path.is_dir())
    if not folders:
        raise ValueError(f"{speech} needs a folder of recordings for each language, such as de and es.")
    return folders


def examples_of(whisper: Whisper, language: str, features: list[torch.Tensor], translated: int) -> list[Example]:
    """Whisper's transcript of each window, and its translation of one in every `translated`."""
    examples = []
    for task, own in (("transcribe", features), ("translate", features[::translated] * (language != "en"))):
        opening = whisper.checkpoint.opening(language, task)
        examples += transcribe_all(whisper, [f"{language} {task}"] * len(own), own, opening)
    return [example for example in examples if example.tokens]


@torch.no_grad()
def cached_examples(whisper: Whisper, folder: Path, work: Path, hours: float) -> list[Example]:
    """One language's windows, most of them augmented."""
    clips, rng = find_clips(folder), np.random.default_rng(0)
    # Long windows cost more for each token, so few clips are joined.
    windows = join_clips(clips[::4], rng) + [[clip] for index, clip in enumerate(clips) if index % 4]
    windows = [windows[index] for index in rng.permutation(len(windows))]
    seconds = np.cumsum([sum(clip.seconds for clip in window) for window in windows])
    del windows[int(np.searchsorted(seconds, hours * 3600)) + 1 :]
    for start in tqdm(range(0, len(windows), SHARD_WINDOWS), folder.name, mininterval=10):
        path, rng = work / f"{folder.name}-{start // SHARD_WINDOWS:04}.pt", np.random.default_rng(start)
        if not path.exists():
            features = [whisper.encode(render(own, clips, rng)).half() for own in windows[start:][:SHARD_WINDOWS]]
            examples = examples_of(whisper, folder.name, features, TRANSLATED_ONE_IN)
            save_atomically([tuple(vars(example).values()) for example in examples], path)
    return load_examples(work, folder.name)


@torch.no_grad()
def report(whisper: Whisper, denoiser: Denoiser, examples: list[Example]) -> None:
    """Prints how often each mask of a run has Whisper's token first, and among its best few."""
    for name in sorted({example.name for example in examples}):
        ranks, places = [], []
        for example in (example for example in examples if example.name == name):
            rows = denoise(whisper, denoiser, [example], [mask_canvases(len(example.tokens), random.Random(0))], [])
            logits = whisper.logits(rows.states)
            ranks.append((logits > logits.gather(1, rows.targets[:, None])).sum(1))
            places.append(rows.places)
        of_masks = [torch.cat(ranks)[torch.cat(places) == place] for place in range(len(RUN_WEIGHTS))]
        shares = [f"{(own == 0).float().mean():.0%} / {(own < BEST_FEW).float().mean():.0%}" for own in of_masks]
        print(f"{name}: right / among the best {BEST_FEW}, for each mask: {', '.join(shares)}", flush=True)


def parse_arguments() -> argparse.Namespace:
    """The command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("checkpoint", type=Path, help="a model as `sotto pull` takes it")
    add("speech", type=Path, help="holds a folder of recordings for each language, named by its code")
    add("--out", type=Path, required=True, help="the adapters' folder. A denoiser that is there is trained further")
    add("--work", type=Path, help="folder for features and checkpoints (default: in the user's cache folder)")
    add("--sketcher", type=Path, help="an English sketcher's file, for canvases of its sketches (default: in --out)")
    add("--hours", type=float, default=float("inf"), help="the most of each language (default: all)")
    add("--steps", type=int, default=2000, help="default: %(default)s")
    add("--test", type=Path, help="a folder like SPEECH, to measure on at the end")
    return parser.parse_args()


def main(options: argparse.Namespace) -> None:
    """Picks up from the work folder."""
    torch.set_flush_denormal(True)
    torch.manual_seed(0)
    checkpoint, folders = Checkpoint(options.checkpoint), language_folders(options.speech)
    whisper = fastest_whisper(checkpoint)
    work: Path = options.work or cache_folder() / "training" / f"{options.out.resolve().name}-multilingual"
    claim(work, {"checkpoint": checkpoint.sha256, "audio": str(options.speech.resolve())})
    restore_tail(whisper, find_clips(folders[0]), work)
    by_language = {folder.name: cached_examples(whisper, folder, work, options.hours) for folder in folders}
    english = by_language.pop("en", [])
    examples = [*english, *(example for own in by_language.values() for example in own)]

    is_trained = (options.out / "denoiser.safetensors").exists()
    denoiser = load_denoiser(checkpoint, options.out) if is_trained else Denoiser(whisper.width, whisper.decoder_layers)
    sketcher, drafts = options.sketcher or options.out / "sketcher.safetensors", []
    if options.sketcher or sketcher.exists():
        drafts = draft_all(checkpoint, with_sketcher(checkpoint, sketcher, denoiser), english, work / "drafts.pt")
    drafts += [[]] * (len(examples) - len(drafts))
    train_denoiser(whisper, denoiser, examples, drafts, denoiser_schedule(options.steps, 0), work / "denoiser.pt")
    save_denoiser(denoiser, checkpoint, options.out)
    for folder in language_folders(options.test) if options.test else []:
        features = [whisper.encode(clip.read()) for clip in find_clips(folder)]
        report(whisper, denoiser, examples_of(whisper, folder.name, features, 1))


if __name__ == "__main__":
    run_resumable(lambda: main(parse_arguments()))
