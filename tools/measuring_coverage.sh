#!/usr/bin/env bash
# Measures seeded random amplifiers through each driver and its simulator, and counts how often each stated interval holds the
# model's figure. It lists every miss and every unresolved figure, and fails if any figure is covered under nine times in ten.
#
#     tools/measuring_coverage.sh [COUNT [DEVICE,DEVICE...]]
#
# The devices are board, pico, uno, spi, daqmx, rigol, infiniivision, redpitaya and remote.
set -euo pipefail
cd "$(dirname "$0")/.."
HHRIG_AMPLIFIERS="${1:-100}" HHRIG_DEVICES="${2:-}" \
    dotnet test tests/HHRig.Tests --filter Amplifiers.CoverageTests --logger "console;verbosity=detailed"
