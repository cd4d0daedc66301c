#!/bin/sh
cat in.txt >> "$(dirname "$0")/finished.log"
awk '{ printf "H = %.9g m\n", ($1 / 9 / $2) ^ 0.6 }' in.txt
