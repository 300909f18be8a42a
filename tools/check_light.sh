#!/usr/bin/env bash
# Installs the committed code without the extra train, from its git URL, and uses it elsewhere.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
cd "$(mktemp -d)" && trap 'rm -rf "$PWD"' EXIT
unset PYTHONPATH
"${1:-python3}" -m venv venv
PATH=$PWD/venv/bin:$PATH
pip install --quiet "git+file://$checkout"
megabytes=$(du -sm venv | cut -f1)
echo "The light install takes $megabytes MB under $(python --version)."
[ "$megabytes" -le 800 ]

mkdir -p study/first
cp "$checkout/tests/stored/demo.flac" study/first/p1_left.flac
printf 'file,patient,label\nstudy/first/p1_left.flac,p1,wheeze\n' >labels.csv
lungsound predict pretrained study --pattern "{visit}/{patient}_{site}" --out study.xlsx --plot study.html
lungsound score pretrained -S data.name=table -S data.path=labels.csv --out scored
lungsound review scored
for command in "predict pretrained-1 study" "embed pretrained study --out e.npz" "export pretrained -o a.onnx" "init project"; do
  if lungsound $command 2>message; then exit 1; fi
  grep 'pip install "lungsound\[train\] @ git+file://' message
  [ "$(wc -l <message)" = 1 ]
done
