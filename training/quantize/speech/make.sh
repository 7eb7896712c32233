#!/usr/bin/env bash
# Speaks sentences.tsv (name, voice, text) into the clips beside it. Needs flite, espeak-ng and ffmpeg.
set -euo pipefail
cd "$(dirname "$0")"
wave=$(mktemp --suffix .wav)
trap 'rm -f "$wave"' EXIT
while IFS=$'\t' read -r name voice text; do
  if [[ $voice == flite:* ]]; then flite -voice "${voice#*:}" -t "$text" -o "$wave"
  else espeak-ng -v "${voice#*:}" -s 155 -w "$wave" "$text"; fi
  ffmpeg -nostdin -v error -y -i "$wave" -ar 16000 -c:a libopus -b:a 16k -bitexact "$name.opus"
done < sentences.tsv
