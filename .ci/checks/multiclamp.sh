#!/usr/bin/env bash
# The Windows build, under Wine, reads a stand-in MultiClamp Commander and drives a simulated board.
set -euo pipefail
work=$(mktemp -d)

# If a program crashes, Wine's debugger must not wait for a click.
export WINEPREFIX="$work/wine" WINEDEBUG=-all WINEDLLOVERRIDES="winedbg.exe="
trap 'wineserver --kill || true; rm -rf "$work"' EXIT

source=firmware-sim/multiclamp/commander.c
clang-format --dry-run --Werror "$source"
cppcheck --quiet --error-exitcode=1 --enable=warning,style,performance,portability --suppress=unusedStructMember "$source"
x86_64-w64-mingw32-gcc -std=gnu11 -Wall -Wextra -Wshadow -Werror -O1 -o "$work/commander.exe" "$source"

dotnet publish src/HHRig.Cli --runtime win-x64 --self-contained --artifacts-path "$work/build" --output "$work/windows" \
    --verbosity quiet -p:PublishReadyToRun=false -p:RunAnalyzers=false

# Wine must not ask for its own .NET as it makes the prefix. With its null driver, windows need no display.
WINEDLLOVERRIDES+=";mscoree,mshtml=" wine wineboot --init 2>/dev/null
wine reg add 'HKCU\Software\Wine\Drivers' /v Graphics /d null /f
wineserver --wait

# Without this, the runtime dies under Wine 8 with an internal error. See docs/installing.md.
DOTNET_EnableWriteXorExecute=0 python3 tools/multiclamp_check.py src/HHRig.Cli/bin/Debug/net10.0/hhrig \
    "$work/windows/hhrig.exe" "$work/commander.exe"
