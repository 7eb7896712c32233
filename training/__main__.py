"""Caches features, trains the sketcher, the denoiser, the ranker and the phrase networks, and exports them."""

import argparse
from dataclasses import replace
from pathlib import Path

import torch

from training.adapters import Adapters, load_adapters, save_denoiser, save_sketcher
from training.cache import build_cache, claim, encode_test_set, load_examples
from training.canvases import draft_all
from training.checkpoint import Checkpoint
from training.denoiser import Denoiser
from training.evaluate import evaluate, read_references
from training.int8_whisper import fastest_whisper
from training.lexicon import blend_words, count_words
from training.loop import Schedule
from training.phrases.train import load_phrases, save_phrases, train_phrases
from training.ranges import zero_shot_peaks
from training.run import cache_folder, run_resumable
from training.sketch import SketchDecoder
from training.sketcher import SketcherShape
from training.train_denoiser import denoiser_schedule, train_denoiser
from training.train_ranker import first_ranker, train_ranker
from training.train_sketcher import spell_all, starting_weights, train_sketcher
from training.whisper import Whisper


def positive(text: str) -> int:
    """A whole number of 1 or more."""
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be 1 or more")
    return int(text)


def parse_arguments() -> argparse.Namespace:
    """The command line."""
    parser = argparse.ArgumentParser("npm run train --", description=__doc__)
    add = parser.add_argument
    add("checkpoint", type=Path, help="a model as `sotto pull` takes it: a name, a repository or a folder")
    add("audio", type=Path, help="folder of recordings, named <speaker>-<anything>")
    add("--out", type=Path, required=True, help="folder to write the adapters to")
    add("--work", type=Path, help="folder for features and checkpoints (default: in the user's cache folder)")
    add("--language", default="en", help="Whisper's code for the recordings' language (default: en)")
    add("--hours", type=float, default=float("inf"), help="use about this much audio (default: all)")
    add("--blocks", type=positive, default=SketcherShape.blocks, help="the sketcher's depth (default: %(default)s)")
    add("--sketcher-steps", type=positive, default=8000, help="each reads about 96 s of audio; default: %(default)s")
    add("--denoiser-steps", type=positive, default=2000, help="each reads about 32 s of audio; default: %(default)s")
    add("--phrase-steps", type=positive, default=1500, help="retrieval gets a third as many; default: %(default)s")
    add("--phrases-only", action="store_true", help="keep the sketcher in --out, and train only the phrase networks")
    add("--attention-only", action="store_true", help="keep all else in --out, and train word-piece attention further")
    add("--sketcher-only", action="store_true", help="keep the denoiser and the phrase networks in --out")
    add("--start-from", type=Path, help="a sketcher.safetensors of any checkpoint and of the same depth, to start from")
    add("--seed", type=int, default=0, help="default: %(default)s")
    add("--threads", type=positive, default=torch.get_num_threads(), help="default: all cores")
    add("--stop-after", choices=("cache", "sketcher", "export"), help="export leaves out only the final measurement")
    add("--test", type=Path, help="train nothing: measure the adapters in --out on this folder of clips")
    return parser.parse_args()


def train_drafting(whisper: Whisper, options: argparse.Namespace, work: Path) -> None:
    """The sketcher, the denoiser and the ranker."""
    checkpoint, seed, examples = whisper.checkpoint, options.seed, load_examples(work, "train")
    texts = [checkpoint.decode(example.tokens) for example in examples]
    alphabet, spellings = spell_all(texts)
    shape = SketcherShape(whisper.width, len(alphabet) + 1, options.blocks)
    schedule = Schedule(options.sketcher_steps, 2e-3 if options.start_from else 3e-3, 4800, seed)
    start = options.start_from and starting_weights(options.start_from, alphabet)
    sketcher, _ = train_sketcher(shape, examples, spellings, schedule, work / "sketcher.pt", start)
    if options.stop_after == "sketcher":
        return

    words = count_words(texts, checkpoint, alphabet)
    if options.sketcher_only:
        kept = load_adapters(checkpoint, options.out)
        decoder = SketchDecoder(alphabet, blend_words(words, kept.decoder.words))
        adapters = replace(kept, sketcher=sketcher, decoder=decoder)
    else:
        torch.manual_seed(seed)
        denoiser = Denoiser(whisper.width, whisper.decoder_layers)
        adapters = Adapters(sketcher, SketchDecoder(alphabet, words), first_ranker(), denoiser)
        schedule = denoiser_schedule(options.denoiser_steps, seed)
        examples = examples[: 2 * schedule.steps]  # Sketching more than the steps can use would only cost time.
        drafts = draft_all(checkpoint, adapters, examples, work / f"drafts-{options.sketcher_steps}-{len(examples)}.pt")
        train_denoiser(whisper, denoiser, examples, drafts, schedule, work / "denoiser.pt")
        save_denoiser(denoiser, checkpoint, options.out)
    adapters = replace(adapters, ranker=train_ranker(whisper, adapters, load_examples(work, "held-out")[::2], seed))
    save_sketcher(adapters, zero_shot_peaks(whisper, sketcher, seed), checkpoint, options.out)


def main(options: argparse.Namespace) -> None:
    """Runs each stage, or picks it up from the work folder."""
    torch.set_num_threads(options.threads)
    torch.set_flush_denormal(True)
    checkpoint, seed = Checkpoint(options.checkpoint, options.language), options.seed
    whisper = Whisper(checkpoint)
    work: Path = options.work or cache_folder() / "training" / options.out.resolve().name
    if options.test:
        adapters = load_adapters(checkpoint, options.out)
        return evaluate(whisper, adapters, encode_test_set(whisper, options.test, work), read_references(options.test))
    audio = str(options.audio.resolve())
    identity = {"checkpoint": checkpoint.sha256, "audio": audio, "language": options.language, "seed": seed}
    claim(work, identity)
    fast = fastest_whisper(checkpoint)
    build_cache(fast, options.audio, work, seed, options.hours)
    whisper.tail = fast.tail
    if options.stop_after != "cache" and not options.phrases_only and not options.attention_only:
        train_drafting(whisper, options, work)
    if options.stop_after in ("cache", "sketcher") or options.sketcher_only:
        return None

    adapters, references = load_adapters(checkpoint, options.out), read_references(options.audio)
    start = load_phrases(checkpoint, options.out) if options.attention_only else None
    examples = load_examples(work, "train")
    networks = train_phrases(fast, adapters, examples, references, options.phrase_steps, seed, work, start)
    save_phrases(whisper, *networks, options.out)
    print(f"Wrote the adapters to {options.out}.", flush=True)
    if options.stop_after == "export":
        return None
    print("On held-out speakers:")
    return evaluate(whisper, adapters, load_examples(work, "held-out")[1::2], references)


if __name__ == "__main__":
    run_resumable(lambda: main(parse_arguments()))
