"""Writes a checkpoint as transformers.js reads it: in fp32 and q8, and the decoder in q4, for WebGPU.

Arguments: the checkpoint's folder, the output's.
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

from onnxruntime.quantization import QuantType, quantize_dynamic
from onnxruntime.quantization.matmul_nbits_quantizer import MatMulNBitsQuantizer
from optimum.exporters.onnx import onnx_export_from_model
from transformers import WhisperFeatureExtractor, WhisperForConditionalGeneration

GRAPHS = ("encoder_model", "decoder_model_merged")


def main() -> None:
    """Exports, then quantizes."""
    checkpoint, out = map(Path, sys.argv[1:])
    (out / "onnx").mkdir(parents=True, exist_ok=True)
    model = WhisperForConditionalGeneration.from_pretrained(checkpoint)
    model.config.save_pretrained(out)
    model.generation_config.save_pretrained(out)
    WhisperFeatureExtractor(feature_size=model.config.num_mel_bins).save_pretrained(out)
    shutil.copyfile(checkpoint / "tokenizer.json", out / "tokenizer.json")
    (out / "tokenizer_config.json").write_text(json.dumps({"tokenizer_class": "WhisperTokenizer"}))
    with tempfile.TemporaryDirectory() as exported:
        onnx_export_from_model(model, exported, task="automatic-speech-recognition-with-past", do_validation=False)
        for graph in GRAPHS:
            shutil.move(Path(exported, f"{graph}.onnx"), out / "onnx")
    for graph in GRAPHS:
        quantize_dynamic(
            out / "onnx" / f"{graph}.onnx",
            out / "onnx" / f"{graph}_quantized.onnx",
            op_types_to_quantize=["MatMul", "Gather"],
            weight_type=QuantType.QInt8,
            extra_options={"EnableSubgraph": True, "MatMulConstBOnly": True},
        )
    quantizer = MatMulNBitsQuantizer(str(out / "onnx/decoder_model_merged.onnx"), block_size=32, is_symmetric=True)
    quantizer.process()
    quantizer.model.save_model_to_file(str(out / "onnx/decoder_model_merged_q4.onnx"))


if __name__ == "__main__":
    main()
