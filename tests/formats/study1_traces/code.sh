#!/bin/sh
# It ignores its second argument, and gives up when its first passes 8.
awk -v a="$1" 'BEGIN { print "time y\n0 0\n" (a > 8 ? 0.5 : 1), a; if (a > 8) print "ERROR: gave up" }'
